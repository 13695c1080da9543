"""Writing one run. It counts only once it is marked finished, which is done last."""

from __future__ import annotations

import os
import re
import socket
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

import yaml

from ufsbench.results.records import Record
from ufsbench.tracking import layout
from ufsbench.tracking.transaction import Transactions

if TYPE_CHECKING:
    from mlflow import MlflowClient


def this_host() -> str:
    return re.sub(r"[^\w.-]", "_", socket.gethostname())


class Writer:
    """``name`` tells its runs from those of other commands."""

    def __init__(self, client: MlflowClient, experiment_id: str) -> None:
        self._client, self._experiment_id = client, experiment_id
        self._transactions = Transactions(client)
        self.name = f"{this_host()}/{os.getpid()}"

    def write(
        self,
        record: Record,
        name: str,
        ended: float,
        diagnostics: Mapping[str, Any],
        files: Mapping[str, str],
        config: Mapping[str, Any],
    ) -> str:
        """Return the new run's ID. It lasts as long as its stages, up to the time ``ended``."""
        from mlflow.entities import Metric, Param

        end = round(ended * 1000)
        start = end - round(sum(record.seconds.values()) * 1000)
        tags = layout.tags(record) | {layout.WRITER_TAG: self.name}
        # From the last step down, MLflow need not revise a metric's latest value at every point.
        points = reversed(layout.points(record, diagnostics))
        metrics = [Metric(key, value, end, step) for key, value, step in points]
        params = [Param(key, value) for key, value in layout.params(record).items()]
        files = {**files, "config.yaml": _yaml(config)}
        with self._transactions.new_run():
            run = self._client.create_run(self._experiment_id, start, tags, name).info
            self._client.log_batch(run.run_id, metrics, params, synchronous=True)
            self._log_input(run.run_id, layout.dataset(record.data, config["data"].get("path")))
            self._write_files(run, files)
            self._client.set_terminated(run.run_id, end_time=end)
        return run.run_id

    def _log_input(self, run_id: str, dataset: Mapping[str, str]) -> None:
        from mlflow.entities import Dataset, DatasetInput
        from mlflow.exceptions import MlflowException

        inputs = [DatasetInput(Dataset(**dataset))]
        try:
            self._client.log_inputs(run_id, inputs)
        except MlflowException:  # another command may have registered the data set just now
            self._client.log_inputs(run_id, inputs)

    def _write_files(self, run: Any, files: Mapping[str, str]) -> None:
        def write(folder: Path) -> None:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                (folder / name).write_bytes(text.encode(errors="backslashreplace"))

        if (address := urlsplit(run.artifact_uri)).scheme == "file" and not address.netloc:
            return write(Path(url2pathname(address.path)))
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder))
            self._client.log_artifacts(run.run_id, folder)


def _yaml(config: Mapping[str, Any]) -> str:
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True}
    try:
        return yaml.dump(dict(config), Dumper=yaml.CSafeDumper, **options)
    except (AttributeError, UnicodeError):  # there is no libyaml, or a path is not UTF-8
        return yaml.safe_dump(dict(config), **options)
