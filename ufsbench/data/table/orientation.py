"""Whether a table's rows look like features, as in a table of genes by samples."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ufsbench.data.table.names import suggests
from ufsbench.data.table.table import Table, take

TURNED = "warning: the rows look like features, such as genes (then data.transpose=true)"

_ACCESSIONS = {
    "feature": re.compile(r"ENS[A-Z]*[GTP]\d{6}|.+_at$|ILMN_\d|[NX][MR]_\d|cg\d{8}|hsa-"),
    "sample": re.compile(r"GSM\d|[SED]RR\d|TCGA.|GTEX.|.*[ACGT]{12}"),
}
# Gene symbols have no common form, but any long list of them holds some of the large families.
_GENE_FAMILY = re.compile(
    r"(RP[LS]|ZNF|ZFP|TMEM|CCDC|KRT|CXCL|LINC|NDUF[ABS])\d+|(SLC|COL)\d+A\d+|C\d+orf\d+",
    re.IGNORECASE,
)
_NUMBERED_FEATURE = re.compile(r"(pc|q|item|dim|feat|attr|var|band|pixel)[ _.-]?\d+", re.IGNORECASE)


def looks_turned(
    table: Table,
    features: Sequence[int],
    row_names: Sequence[str],
    other_names: Sequence[Sequence[str]],
) -> bool:
    """Names that lean one way decide. Otherwise the table must be long, with columns that agree.

    ``other_names`` are all the columns of text that could name the rows.
    """
    heads = [table.name(j) for j in features]
    across = "feature" if all(map(_NUMBERED_FEATURE.fullmatch, heads)) else _leaning(heads)
    down = next(filter(None, map(_leaning, [row_names, *other_names])), "")
    if across == "feature" or down == "sample":
        return False
    if across == "sample" or down == "feature":
        return True
    n, d = len(table.rows), len(features)
    if n < (200 if row_names else 1000) or d < (3 if row_names else 6):
        return False
    seen = np.nan_to_num(take(table.values, range(0, n, 1 + n // 2000), features[:: 1 + d // 200]))
    if n < d and 2 * np.count_nonzero(seen) > seen.size:  # only single cells outnumber their genes
        return False
    seen = np.arcsinh(seen)  # like a logarithm, so that a few large values do not decide
    by_row, by_column = seen.mean(axis=1).var(), seen.mean(axis=0).var()
    # Features differ in level and samples hardly do, so here it is the rows that differ.
    if by_row > max(4 * by_column, (0.25 + 1 / d if row_names else 0.75) * seen.var()):
        return True
    # Ratios have no level, but samples share a spread, which features in their own units do not.
    spreads = seen.std(axis=0)
    alike = by_column < 0.1 * seen.var() and spreads.max() < 4 * spreads.min()
    return bool(alike and row_names and n >= max(1000, 10 * d))


def _leaning(names: Sequence[str]) -> str:
    """What most of the names are names of: "feature", "sample" or ""."""
    if len({name for name in names[:50_000] if _GENE_FAMILY.fullmatch(name)}) >= 3:
        return "feature"
    seen = names[:: 1 + len(names) // 100]
    votes = Counter(map(_kind, seen))
    return next((kind for kind in _ACCESSIONS if votes[kind] > len(seen) / 2), "")


def _kind(name: str) -> str:
    if kind := next((kind for kind, form in _ACCESSIONS.items() if form.match(name)), ""):
        return kind
    numbered = re.fullmatch(r"([^\W\d_]{4,})[ _.-]?\d+", name)  # gene_7, Sample 12
    return suggests(numbered[1]) if numbered else ""
