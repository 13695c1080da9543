"""What values can prove: that a row sums up others, or a column numbers or groups the rows."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ufsbench.data.table.names import SUMMARY_NAME, has_two_meanings, suggests
from ufsbench.data.table.table import Table, excerpt, spread, take

_OUTER_ROWS = 8


def named_as_summary(names: Sequence[str]) -> list[int]:
    """The outer rows that are called Total or the like. A name that recurs is a class."""
    rows = outer(range(len(names)), _OUTER_ROWS)
    return [i for i in rows if SUMMARY_NAME.fullmatch(names[i]) and names.count(names[i]) == 1]


def summary_rows(values: np.ndarray, columns: Sequence[int], names: Sequence[str]) -> list[int]:
    """The rows that equal the sums or means of the others, and other statistics beside them.

    Sets of rows are tried in turn: those that are named so, those at either end, the largest row,
    and the row nearest to the mean. The set that explains the most rows wins.
    """
    if (n := len(values)) < 3 or not columns:
        return []
    named = named_as_summary(names)
    seen = take(values, spread(columns, min(64, max(4, 200_000 // n))))
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of columns without a number
        sums, counts = np.nansum(seen, axis=0), np.count_nonzero(~np.isnan(seen), axis=0)
        distance = np.nansum(abs(seen - sums / counts), axis=1)
        nearest = np.where(np.isnan(seen).all(axis=1), np.inf, distance).argmin()
        trials = [named, [0], [0, 1], [int(distance.argmax())], [int(nearest)]]
        trials += [[*range(n - k, n)] for k in range(1, _OUTER_ROWS)]
        best: list[int] = []
        for rows in (trial for trial in trials if 0 < len(trial) <= n - 2):
            total = sums - np.nansum(seen[rows], axis=0)
            mean = total / (counts - np.count_nonzero(~np.isnan(seen[rows]), axis=0))
            best = max(best, _explained(seen, rows, total, mean, named), key=len)
    return best


def _explained(
    seen: np.ndarray, rows: list[int], total: np.ndarray, mean: np.ndarray, named: list[int]
) -> list[int]:
    """Those of the rows that equal a statistic of all the other rows, to their last digit."""
    cells = seen[rows]
    slack = 1e-5 * abs(cells)
    for digits in range(8, -1, -1):
        slack = np.where(cells.round(digits) == cells, 0.501 * 10.0**-digits, slack)
    sum_slack = slack * np.where(cells % 1 > 0, len(seen) ** 0.5, 1)  # each term was rounded too
    near = (abs(cells - total) <= sum_slack) | (abs(cells - mean) <= slack)
    if rows != named and (near.sum(axis=1) < 0.7 * np.isfinite(cells).sum(axis=1)).all():
        return []
    others = np.delete(seen, rows, axis=0)
    few = excerpt(others, range(seen.shape[1]), 2000)
    low, high, deviation = np.nanmin(few, axis=0), np.nanmax(few, axis=0), np.nanstd(few, axis=0)

    def equals(k: int, statistic: np.ndarray, within: np.ndarray, limit: float) -> bool:
        """Whether row k matches in most columns, and a sample's chance of that is below a limit."""
        row = cells[k]
        hit = abs(row - statistic) <= within[k]
        misses = np.count_nonzero(~hit & ~np.isnan(row + statistic))
        chance = 2 * within[k] / np.maximum(2.5 * deviation, abs(row - mean))
        chance[((row < low) | (row > high)) & (len(others) >= 5)] /= 10
        chance = np.maximum(chance, (abs(few - row) <= within[k]).mean(axis=0))
        hit &= chance < 0.9
        if rows[k] in named:
            return bool(misses <= hit.sum() and chance[hit].prod() < 0.4)
        hit &= ~np.isclose(2 * row, low + high)  # the middle of a ramp or a design is a sample
        return bool(hit.sum() >= max(2, 3 * misses) and chance[hit].prod() < limit)

    rare, every = 1e-4 / len(seen), range(len(rows))
    found = [k for k in every if equals(k, total, sum_slack, rare) or equals(k, mean, slack, rare)]
    if len(found) < len(rows) and (found or rows == named):
        rest = [np.nanstd(others, axis=0, ddof=ddof) for ddof in (0, 1)]
        rest.append(np.nanmedian(others, axis=0))
        if rows[1:]:  # alone, the least or the greatest may well be a sample
            rest += [np.nanmin(others, axis=0), np.nanmax(others, axis=0)]
        found += [k for k in every if any(equals(k, other, slack, 0.01) for other in rest)]
    return sorted({rows[k] for k in found})


def spans(values: np.ndarray) -> np.ndarray:
    """The range of each column, gaps aside."""
    return np.fmax.reduce(values) - np.fmin.reduce(values)


def is_whole(column: np.ndarray) -> bool:
    """Whether a column's numbers are all whole. Gaps do not count."""
    return not (np.floor(column) < column).any()


def is_serial(column: np.ndarray) -> bool:
    """Whether a column is whole numbers of which hardly any recur, as record numbers are."""
    column = column[~np.isnan(column)]
    return is_whole(column) and len(np.unique(column)) >= 0.9 * len(column)


def counts_up(values: np.ndarray) -> bool:
    """Whether the numbers, gaps aside, are 0, 1, 2, … or 1, 2, 3, …."""
    values = values[~np.isnan(values)]
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


@np.errstate(all="ignore")
def is_scale(values: np.ndarray) -> bool:
    """Years, or numbers in even steps. A long scale may jump, as where two detectors overlap."""
    steps = np.diff(values)
    even = len(values) >= 8 and np.mean(abs(steps / np.median(steps) - 1) <= 0.1) >= 0.8
    if even or len(values) < 2 or (values < 100).any() or (values % 1).any():
        return bool(even)
    years = (abs(values - 2000) <= 100).all() and abs(np.sign(steps).sum()) == len(steps)
    return bool(years or (len(values) > 2 and steps[0] and (steps == steps[0]).all()))


def in_runs(column: np.ndarray) -> bool:
    """Whether equal values stand together, as a subject's rows or a sorted file's classes do."""
    return bool(1 + np.count_nonzero(column[1:] != column[:-1]) == len(np.unique(column)))


def groups(column: np.ndarray) -> bool:
    """Whether a column is whole numbers that recur enough to be classes."""
    return is_whole(column) and len(np.unique(column)) <= max(3, 0.6 * len(column))


@np.errstate(all="ignore")
def counters(table: Table) -> set[int]:
    """The columns that go up by one from row to row, or in step with the rows that were read."""

    def count_up(values: np.ndarray) -> np.ndarray:
        steps, gaps = np.diff(values, axis=0), np.diff(table.rows[: len(values)])[:, None]
        return ((steps == 1) | (steps == gaps)).all(axis=0) & (values[0] % 1 == 0)

    likely = np.flatnonzero(count_up(table.values[:5])).tolist()
    return {j for j in likely if count_up(table.values[:, [j]])[0]}


def identifies(name: str, column: np.ndarray) -> bool:
    """Whether a column is named as an identifier, and its numbers bear that out."""
    if suggests(name) not in ("sample", "feature") or not is_whole(column):
        return False
    column = column[~np.isnan(column)]
    if not has_two_meanings(name):
        repeated = suggests(name) == "sample" and in_runs(column)  # several rows for each subject
        return name.lower().endswith("id") or is_serial(column) or repeated
    if len(np.unique(column)) < max(len(column), 3):
        return False
    # These must be a numbering: without gaps in any order, or rising with few.
    return bool(np.ptp(column) < len(column) * (20 if (np.diff(column) > 0).all() else 1))


class ColumnProfile:
    """What the ``columns`` of a dense or CSR matrix look like, in rows from all over it.

    Each array has an entry for each column. ``serial`` columns are whole numbers that hardly
    recur, and ``few`` ones have few whole values. A ``huge`` one has five digits or more, and is
    a hundred times the size of any other.
    """

    @np.errstate(all="ignore")
    def __init__(self, X: Any, columns: Sequence[int]) -> None:
        self._X, self.columns = X, np.array(columns)
        self.values = seen = excerpt(X, columns)
        n, ordered = len(seen), np.sort(seen, axis=0)
        self.complete = ~np.isnan(ordered[-1])
        self.whole = ~(np.floor(seen) < seen).any(axis=0)
        self.distinct = 1 + np.count_nonzero(ordered[1:] > ordered[:-1], axis=0)
        self.serial = self.whole & (self.distinct >= 0.9 * n)
        self.few = self.whole & (self.distinct > 1) & (self.distinct <= min(n // 2, max(20, n / 4)))
        size = np.nan_to_num(abs(ordered[n // 2]))
        second = np.sort(size)[-2] if len(size) > 1 and n >= 20 else np.inf
        self.huge = self.whole & (self.distinct > 1) & (size / 100 >= max(100, second))

    def class_at_an_end(self) -> list[int]:
        """The last or first column, if it has a few whole values and no other column is like it.

        The others must have twice as many values, unless the last is the one that sorts the rows.
        """
        n = len(self._X)
        for k in (k for k in (-1, 0) if self.few[k]):
            column, classes = self._X[:, self.columns[k]], self.distinct[k]
            alone = np.count_nonzero(self.few & (self.distinct < 2 * classes)) == 1
            if alone and (classes <= max(10, n / 5) or in_runs(column)):
                return [int(self.columns[k])]
        last = self._X[:, self.columns[-1]]
        sorts = self.few[-1] and n >= 10 * self.distinct[-1] and in_runs(last)
        sorts = sorts and np.unique(last, return_counts=True)[1].min() > 2
        return [int(self.columns[-1])] if sorts else []


def outer(places: Sequence[int], most: int = 500) -> list[int]:
    """The rows or columns near either end, where names, labels and summaries stand."""
    return [*places[:most], *places[most:][-most:]]


def compare_with_samples(seen: np.ndarray, samples: slice) -> tuple[np.ndarray, np.ndarray]:
    """Which columns of features by samples are unlike the ``samples``, and which agree with them.

    A column agrees if it rises and falls with them. It is unlike them if it alone does not, is
    whole among fractions, or has another level or spread.
    """
    seen = np.nan_to_num(seen)
    whole = (seen % 1 == 0).all(axis=0) & seen.any(axis=0)
    seen = np.arcsinh(seen)  # like a logarithm, so that a few large values do not decide
    level = abs(seen.mean(axis=0) - np.median(seen[:, samples].mean(axis=0)))
    seen -= seen.mean(axis=0)
    usual, lengths = np.median(seen[:, samples], axis=1), np.linalg.norm(seen, axis=0)
    agreement = usual @ seen / (lengths * np.linalg.norm(usual) + 1e-300)
    unlike = level > max(np.log(10), 6 * np.median(level[samples]))
    unlike |= whole & (whole[samples].mean() < 0.5)
    if len(seen) >= 8:
        unlike |= (agreement < 0.45) & (np.quantile(agreement[samples], 0.4) > 0.8)
        unlike |= lengths / 4 > np.quantile(lengths[samples], 0.6)
    return unlike & (len(seen) >= 5), (agreement > 0.8) & (len(seen) >= 8)
