"""From a ``Table`` to a ``Dataset``, refusing any cell that is not the number it should be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ufsbench.core.dataset import Dataset
from ufsbench.data.options import ReadOptions
from ufsbench.data.sampling import sample_rows
from ufsbench.data.table import doubts, proofs
from ufsbench.data.table.cells import BOOLEAN, BREAK, GROUPED, INFINITE, MISSING, ODD, TEXT
from ufsbench.data.table.labels import absent, labels_from_text, without_absent
from ufsbench.data.table.missing import apply_codes, missing_label, one_of, settle_missing
from ufsbench.data.table.names import Finder, SkippedRows, listed, quoted, ranges, suggests
from ufsbench.data.table.orientation import TURNED, looks_turned, transpose
from ufsbench.data.table.roles import Roles, worth_loading
from ufsbench.data.table.table import AS_ASKED, INCOMPLETE, SUMMARY, Reading, Table, take, tally
from ufsbench.support.arrays import first_cell
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy

_CHECK = Remedy(
    "If that is not what it holds, check {}, {} and {}.",
    *(Key(f"data.{key}") for key in ("header", "sep", "transpose")),
)


def assemble(table: Table, options: ReadOptions) -> Dataset:
    """The data set in a table that lies as it does in its file."""
    reading, notes, header = table.reading, table.notes, table.names or []
    reading.notes, reading.names, reading.numbers = notes, table.finder.names, table.rows
    if reading.rows is None:
        _start_reading(table, options)
    _mark_missing_words(table, options.missing_codes)
    if options.transpose:
        table = transpose(table, options)
    if options.guess and not table.is_declared and (table.guess_unnamed or table.names):
        _leave_out_summaries(table, options)
    if len(table.rows) < 2:
        raise InputError(f"It has {len(table.rows)} sample(s) and needs at least 2.", remedy=_CHECK)
    roles = Roles(table, options)
    features, finder = roles.features, table.finder
    keyed = {"samples": roles.samples, "label": roles.label, "batch": roles.batch}
    reading.keys |= {"label": "none", "samples": "none"}
    for key, j in keyed.items():
        if j is not None:
            reading.mark(finder.noun, [table.columns[j]], key.replace("samples", "sample names"))
            reading.keys[key] = finder.numbered([j])[0] if table.transposed else finder.key(j)
    if options.keep:
        tried = Roles(replace(table, notes=[], reading=Reading()), replace(options, keep=()))
        finder.note_needless_keep(finder.every("keep", options.keep) & {*tried.features}, notes)
    if not features:
        cause = f"It has no numeric {finder.noun} to use as a feature"
        raise InputError(f"{cause} ({'; '.join(notes) or 'all empty'}).", remedy=_CHECK)
    table.load(j for j in keyed.values() if j is not None)
    if roles.unfound:
        _drop_samples(table, roles, header)
    table.keep_rows(sample_rows(len(table.rows), options.max_rows, notes).tolist())
    samples, labels, batch = ([] if j is None else table.texts(j) for j in keyed.values())
    apply_codes(table.values, features, options.missing_codes, notes)
    if options.guess:
        notes += _doubts(table, roles, samples, options)
    _check_cells(table, features, options)
    unlabelled = np.zeros(len(table.rows), bool)
    if roles.label is not None and not options.label_file:
        unlabelled = absent(labels, table.absent_labels)
        if unlabelled.any() and options.missing != "drop":
            row = int(unlabelled.argmax())
            raise missing_label(f"in {table.place(row, roles.label)}", unlabelled, labels[row])
    X = take(table.values, features)
    table.values = np.empty((0, 0))  # as large as X, and not needed again
    X, stay, filled = settle_missing(
        X, unlabelled, options.missing, lambda i, j: table.place(i, features[j]), notes
    )
    incomplete = np.delete(table.rows, stay).tolist() if len(stay) < len(table.rows) else ()
    reading.mark("column" if table.transposed else "row", incomplete, INCOMPLETE)
    heading = "" if roles.samples is None else table.name(roles.samples)
    return Dataset(
        X,
        labels_from_text([labels[i] for i in stay], notes) if labels else None,
        feature_names=[*map(finder.full_name, features)],
        sample_names=[samples[i] for i in stay] if samples else (),
        label_name="" if roles.label is None else table.name(roles.label),
        sample_column="" if suggests(heading) == "nameless" else heading,
        notes=tuple(notes),
        batch=without_absent([batch[i] for i in stay], table.absent_labels) if batch else None,
        batch_name="" if roles.batch is None else finder.full_name(roles.batch),
        filled=filled,
    )


def _start_reading(table: Table, options: ReadOptions) -> None:
    """For a table that was not parsed from rows: record its outer rows, and apply ``data.skip``."""
    numbers, row_texts = table.rows, table.row_texts
    outer = proofs.outer(range(len(numbers)), 20)
    table.reading.rows = lambda: ((numbers[i], BREAK.join(row_texts([i])[0])) for i in outer)
    if (skipped := SkippedRows(options.skip)).typed:
        rows = enumerate(zip(numbers, table.texts(0), strict=True))
        table.remove_rows([i for i, row in rows if skipped.has(*row)], AS_ASKED)
        skipped.note(table.notes)


def _mark_missing_words(table: Table, codes: Sequence[str]) -> None:
    """Make the cells missing that hold one of the codes and are not numbers, such as ND or <0.1."""
    words = {code.strip().casefold() for code in codes}
    columns = np.flatnonzero(_is_bad(table.kinds).any(axis=0)).tolist() if words else []
    step = max(1, 5 * 10**6 // max(1, len(table.rows)))
    for chosen in (columns[start : start + step] for start in range(0, len(columns), step)):
        for j, texts in zip(chosen, table.column_texts(chosen), strict=True):
            coded = np.array([text.casefold() in words for text in texts])
            table.kinds[coded & _is_bad(table.kinds[:, j]), j] = MISSING


def _leave_out_summaries(table: Table, options: ReadOptions) -> None:
    """Leave out the samples that sum up the others, and such features if they were rows."""
    numbers, words = tally(table.kinds)
    wordy = np.flatnonzero(words).tolist()
    if table.transposed:
        wordy = list(range(len(words), len(table.columns)))  # the header
        if options.guesses_rows:
            names = (table.names or [])[: len(words)]
            sums = proofs.summary_rows(table.values.T, range(len(table.rows)), names)
            table.declared = dict.fromkeys(sums, "summary")
    if options.columns if table.transposed else not options.guesses_rows:
        return
    # The roles will need these texts too, and one pass over the file fetches them all.
    keyed = (table.finder.matches(key) for key in options.role_keys)
    table.load([*worth_loading(table, wordy), *(j for found in keyed for j in found[:1])])
    noun, undo = ("column", "columns=") if table.transposed else ("row", "skip=none")
    numeric = np.flatnonzero(numbers > words).tolist()
    while found := proofs.summary_rows(
        table.values, numeric, names := table.texts(wordy[0]) if wordy else []
    ):
        shown = (f" ({quoted(names[i])})" if names and names[i] else "" for i in found)
        titles = [f"{noun} {table.rows[i]}{name}" for i, name in zip(found, shown, strict=True)]
        table.notes.append(f"{listed(titles)} {SUMMARY} (else data.{undo})")
        table.remove_rows(found, SUMMARY)


def _drop_samples(table: Table, roles: Roles, header: Sequence[str]) -> None:
    """In a transposed table, what ``data.drop`` names may be a sample, or is left out already."""
    samples = [] if roles.samples is None else table.texts(roles.samples)
    heads = [header[position - 1] for position in table.rows] if header else []
    names = [*samples, *heads, *header, *(table.names or ())]
    found = Finder(names, noun="row or column").every("drop", roles.unfound, table.notes)
    dropped = {i % len(table.rows): names[i] for i in sorted(found) if i < len(samples + heads)}
    if dropped:
        table.notes.append(f"samples {AS_ASKED}: {listed([*map(quoted, dropped.values())])}")
    table.remove_rows(dropped, AS_ASKED)


def _doubts(table: Table, roles: Roles, samples: list[str], options: ReadOptions) -> list[str]:
    X, finder, features, label = table.values, table.finder, roles.features, roles.label
    # A label for which nothing speaks but its recurring words may be a description of genes.
    is_weak = label is None or (label in roles.text and roles.hints[label] != "label")
    is_open = options.label is None and not options.label_file
    if not table.transposed and not table.is_declared:
        if len(features) <= 10 and (found := doubts.long_table(table, roles.keys, features)):
            return found
        corner = "" if roles.first is None or roles.first in features else table.name(roles.first)
        names = [*map(table.name, features)], roles.row_names()
        if is_open and is_weak and looks_turned(X, features, *names, corner):
            return [TURNED]  # any other doubt would be about the wrong axis
    unlabelled = is_open and is_weak and (label is None or not roles.hints[label])
    found = doubts.column_doubts(X, roles.unsure, finder, options, unlabelled)
    found += doubts.value_doubts(X, roles.droppable, finder, options)
    rows = [] if table.is_declared else doubts.row_doubts(table, features, samples, options)
    return found + rows


def _check_cells(table: Table, features: Sequence[int], options: ReadOptions) -> None:
    """Refuse the first cell of a feature that is neither a number nor missing."""
    kinds = take(table.kinds, features)
    if found := first_cell(kinds, _is_bad):
        i, j, total = found
        cell = f"{quoted(table.row_texts([i])[0][features[j]])} in {table.place(i, features[j])}"
        what = "infinite" if kinds[i, j] == INFINITE else "not a number"
        cause = f"The value {cell} is {what}{one_of(total)}."
        raise InputError(cause, remedy=_ways_out(table, features, kinds, options))
    said = {GROUPED: "thousands separators", BOOLEAN: "true and false read as 1 and 0"}
    table.notes += [note for kind, note in said.items() if (kinds == kind).any()]


def _ways_out(
    table: Table, features: Sequence[int], kinds: np.ndarray, options: ReadOptions
) -> Remedy:
    """The readings that would leave no bad cell among the features' ``kinds``, and lose little."""
    is_bad, n, flat = _is_bad(kinds), len(kinds), not table.transposed
    bad, rows = (np.flatnonzero(is_bad.any(axis=axis)).tolist() for axis in (0, 1))
    if options.keep and is_bad.all(axis=0).any():
        return Remedy("Text is no feature. Encode it as numbers, or unset {}.", Key("data.keep"))
    keys, numbers = [table.finder.key(features[k]) for k in bad], [table.rows[i] for i in rows]
    heads = table.row_texts(rows[-1:])[0] if flat and rows[-1] < n - 2 else []
    wordy = flat and np.count_nonzero(kinds[rows[-1]] == TEXT) > max(1, len(features) / 2)
    is_header = wordy and 0 < len(heads) == len(set(heads)) and heads != table.names
    # Below rows of settings, the names are the last bad row. To skip it would lose them.
    is_settings = is_header and rows[-1] + 1 == len(rows) > 1
    can_skip = flat and len(rows) <= min(5, n - 2) and not is_settings
    is_header |= flat and rows == [0] and not table.names
    can_drop = len(bad) <= min(5, len(features) - 1) and not options.keep
    is_label = flat and len(bad) == 1 < len(features) and (kinds == TEXT).any() and not is_header
    has_labels = wordy and table.names and features[0] > 0 and len(bad) == len(features)
    ways: list[tuple[object, str, str, object]] = [
        (True, "Correct it, or declare it missing with", "missing_codes", ...),
        (can_drop, f"Or leave out the {table.finder.noun} with", "drop", [*options.drop, *keys]),
        (not flat, "If that column is no sample, say which are with", "columns", ...),
        (can_skip, "Or skip the row with", "skip", [*options.skip, *ranges(numbers)]),
        (is_header, f"If row {numbers[-1]} holds the names, set", "header", numbers[-1]),
        ((kinds == ODD).any(), "Numbers need no units and one decimal mark: see", "decimal", ...),
        (has_labels and not is_settings, "If it holds labels, set", "transpose", True),
        (TURNED in table.notes, "If the rows are features, see", "transpose", ...),
        (is_label, "If the column is the label, set", "label", keys[0]),
    ]
    fitting = {f"{text} {{}}.": Key(f"data.{key}", value) for ok, text, key, value in ways if ok}
    return Remedy(" ".join(fitting), *fitting.values())


def _is_bad(kinds: np.ndarray) -> np.ndarray:
    return (kinds >= INFINITE) & (kinds <= TEXT)
