"""10x Genomics files may hold antibodies, guides or peaks beside genes, on other scales."""

from collections import Counter
from dataclasses import replace

from ufsbench.data.formats.parts.matrices import NamedMatrix
from ufsbench.data.table.names import Finder, listed, quoted

_GENES, _ALL = "Gene Expression", "all"


def of_one_type(matrix: NamedMatrix, typed: str | None) -> NamedMatrix:
    """The features of the type that ``data.matrix`` names, or else the genes."""
    types = matrix.about_features.get("feature_types", ())
    sizes = Counter(types)
    choices = [*sizes, _ALL]
    at = Finder(choices, noun="feature type").one("matrix", typed)
    chosen = (_GENES if _GENES in sizes else _ALL) if at is None else choices[at]
    if chosen == _ALL or len(sizes) == 1:
        return matrix
    others = [f"{size:,} of {quoted(name)}" for name, size in sizes.items() if name != chosen]
    matrix.notes.append(f"left out by their type (else data.matrix={_ALL}): {listed(others)}")
    kept = [j for j, name in enumerate(types) if name == chosen]
    return replace(
        matrix,
        X=matrix.X[:, kept],
        features=[matrix.features[j] for j in kept],
        positions=[j + 1 for j in kept],
        about_features={key: [v[j] for j in kept] for key, v in matrix.about_features.items()},
    )
