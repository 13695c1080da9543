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
            if (few := self._few([*conditions, data], same_data)) is not None:
                yield from few
                continue
            for method, same in _grouped(same_data, _apart_from_parameters).items():
                keys = sorted(same[0].params, key=lambda key: len({*_values(same, key)}) > 1)
                try:
                    yield from self._narrowed([*conditions, data, *method], same, keys)
                except MlflowException:  # an older server knows no IS NULL
                    yield from self.all([*conditions, data, *method])

    def _narrowed(self, conditions: Conditions, asked: list[Record], keys: list[str]) -> Iterator:
        """Split by the values of ``keys``, of which those with one value come first."""
        if not keys:
            yield from self.all(conditions)
        elif (few := self._few(conditions, asked)) is not None:
            yield from few
        else:
            first, conditions = asked[0], list(conditions)
            for place, key in enumerate(keys):
                by_value = _grouped(asked, lambda r, key=key: show_value(r.params[key]))
                if not all(map(is_plain, by_value)):
                    continue
                rest = keys[place + 1 :]
                # A run from before a parameter existed counts as having its default.
                if at_default := by_value.get(show_value(first.defaults[key])):
                    lacking = [*conditions, f"params.`{key}` IS NULL"]
                    yield from self._narrowed(lacking, at_default, rest)
                if len(by_value) > 1:
                    for value, same in by_value.items():
                        yield from self._narrowed([*conditions, _equal(key, value)], same, rest)
                    return
                conditions.append(_equal(key, *by_value))
            yield from self.all(conditions)

    def _few(self, conditions: Conditions, asked: Sequence[Record]) -> list[Any] | None:
        page = self._page(conditions, min(2 * len(asked) + _SPARE, 50_000))
        return None if page.token else page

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


def _values(records: Iterable[Record], key: str) -> Iterator[str]:
    return (show_value(record.params[key]) for record in records)


def _grouped(records: Iterable[Record], key: Callable[..., Any]) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for record in records:
        groups.setdefault(key(record), []).append(record)
    return groups
