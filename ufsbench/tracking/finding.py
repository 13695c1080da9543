"""Searching for runs, at a cost that follows what is asked for and not the size of the store.

Only the tags and params that every release has written are searched. A search may return more
than was asked for, and never less.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from ufsbench.results.records import Record
from ufsbench.support.text import show_value
from ufsbench.tracking import layout

if TYPE_CHECKING:
    from mlflow import MlflowClient

OURS = f"tags.`{layout.FORMAT_TAG}` != ''"
Conditions = Sequence[str]
"""Clauses of MLflow's search, which must all hold. It has no OR."""

_SPARE = 20
"""So many runs take about as long to read as one more search."""


def is_plain(text: str) -> bool:
    """Whether text can stand in a search. MLflow has no reliable way to quote the rest."""
    return re.fullmatch(r"[\w.,+-]{1,250}", text) is not None


def on_data(checksum: str) -> str:
    return f"tags.`{layout.CHECKSUM_TAG}` = '{checksum}'"


class Runs:
    """The active runs of an experiment."""

    def __init__(self, client: MlflowClient, experiment_id: str) -> None:
        self._client, self._experiment_id = client, experiment_id

    def all(self, conditions: Conditions) -> Iterator[Any]:
        page = self._page(conditions, 2000)
        yield from page
        while page.token:
            yield from (page := self._page(conditions, 2000, page.token))

    def has_code(self, code: str) -> bool:
        """Whether any result is of the code by this name."""
        return any(self._page([c], 1) for c in layout.record_holds(f'"code":"{code}"', pieces=2))

    def of_settings(self, asked: Iterable[Record], conditions: Conditions = ()) -> Iterator[Any]:
        """The runs of these settings: those on their data if they are few, else of their methods
        if those are few, else with their parameters."""
        from mlflow.exceptions import MlflowException

        for data, same_data in _grouped(asked, lambda r: on_data(r.data.checksum)).items():
            if not (page := self._sample([*conditions, data], same_data)).token:
                yield from page
                continue
            for method, same in _grouped(same_data, _apart_from_parameters).items():
                keys = [key for key in same[0].params if all(map(is_plain, _by_value(same, key)))]
                try:
                    yield from self._narrowed([*conditions, data, *method], same, keys)
                except MlflowException:  # an older server knows no IS NULL
                    yield from self.all([*conditions, data, *method])

    def _narrowed(self, conditions: Conditions, asked: list[Record], keys: list[str]) -> Iterator:
        """While there are too many runs, split by the parameter that rules out the most."""
        if not keys:
            yield from self.all(conditions)
            return
        if not (page := self._sample(conditions, asked)).token:
            yield from page
            return

        def ruled_out(key: str) -> int:
            possible = {None, *_by_value(asked, key)}
            return sum(run.data.params.get(key) not in possible for run in page)

        key = max(keys, key=ruled_out)
        rest = [other for other in keys if other != key]
        for value, same in _by_value(asked, key).items():
            yield from self._narrowed([*conditions, _equal(key, value)], same, rest)
            # A run from before a parameter existed counts as having its default.
            if value == show_value(same[0].defaults[key]):
                yield from self._narrowed([*conditions, f"params.`{key}` IS NULL"], same, rest)

    def _sample(self, conditions: Conditions, asked: Sequence[Record]) -> Any:
        """The first page, which is the only one unless there are far more runs than asked for."""
        return self._page(conditions, min(2 * len(asked) + _SPARE, 50_000))

    def _page(self, conditions: Conditions, size: int, token: str | None = None) -> Any:
        search = " AND ".join(conditions)
        return self._client.search_runs(
            [self._experiment_id], search, max_results=size, page_token=token
        )


def _equal(key: str, value: str) -> str:
    return f"params.`{key}` = '{value}'"


def _apart_from_parameters(record: Record) -> tuple[str, ...]:
    """Conditions for the methods' names and the protocol. The data may have had another name."""
    params = layout.params(record)
    keys = [key for key in params if key != "data" and key not in record.params]
    return tuple(_equal(key, params[key]) for key in keys if is_plain(params[key]))


def _by_value(records: Iterable[Record], key: str) -> dict[str, list[Record]]:
    return _grouped(records, lambda record: show_value(record.params[key]))


def _grouped(records: Iterable[Record], key: Callable[..., Any]) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups
