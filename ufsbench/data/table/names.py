"""Columns' names: what they suggest, which ones a key means, and how messages show them."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ufsbench.data.options import NONE
from ufsbench.data.table.cells import tidy
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.remedy import Key, Remedy

_LABEL = re.compile(
    r"(\w+ )?(labels?|class(es)?|target)( (id|name|label))?|classlabel|gnd|y( true)?"
)
_GROUP = re.compile(
    r"(\w+ )?(type|group|cluster|category)( (id|name))?|celltype|subtype|species|diagnosis"
    r"|condition|outcome|phenotype|treatment|ground truth"
)
_SAMPLE = re.compile(
    r"(\w+ )?id|(sample|cell|patient|subject|row|case|record|obs|observation) ?"
    r"(s|id|names?|(code )?(no|nr|num|number))?|names?|index|idx|barcodes?|file ?(name)?|nr"
    r"|level 0|(s |sl |sr |serial )?no|serial( number)?|id (no|nr|number)"
)
_FEATURE = re.compile(
    r"(gene|feature|probe|protein|variable|transcript) ?(s|id|name|symbol)?|(\w+ )*symbol|id ref"
    r"|(entrez|ensembl|refseq|hgnc|uniprot)( gene)? ?(id)?"
)
_ANNOTATION = re.compile(
    r"(\w+ )*(id|start|end|stop|length|width|position|pos|strand|chr|chromosome)"
)
_NAMELESS = re.compile(r"|#|Unnamed: \d+(\.\d+)?|\.\.\.1|__index_level_\d+__")


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def suggests(name: str) -> str:
    """What a name says its column is: "label", "group", "sample", "feature", "nameless" or ""."""
    if _NAMELESS.fullmatch(name):
        return "nameless"
    if name[-1].isdigit() and name != "level_0":
        return ""
    words = _words(name)
    patterns = {"label": _LABEL, "group": _GROUP, "feature": _FEATURE, "sample": _SAMPLE}
    return next((role for role, pattern in patterns.items() if pattern.fullmatch(words)), "")


def annotates(name: str) -> bool:
    """Whether a header, in a table with a row per feature, is that of facts about the features."""
    return suggests(name) == "feature" or bool(_ANNOTATION.fullmatch(_words(name)))


def _folded(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


class Finder:
    """Finds columns by name as written, then in any case, then by position, then by pattern."""

    def __init__(
        self, names: Sequence[str], positions: Sequence[int] = (), noun: str = "column"
    ) -> None:
        self._names, self._noun = names, noun
        self._positions = positions
        self._index: dict[tuple[str, str], list[int]] = {}

    def matches(self, typed: str, patterns: bool = True) -> list[int]:
        if not self._index:
            for j, name in enumerate(self._names):
                self._index.setdefault(("exact", name), []).append(j)
                self._index.setdefault(("folded", _folded(name)), []).append(j)
            for j, position in enumerate(self._positions):
                self._index["position", str(position)] = [j]
        folded = _folded(typed)
        for key in (("exact", tidy(typed)), ("folded", folded), ("position", folded)):
            if key in self._index:
                return self._index[key]
        if patterns and {"*", "?"} & set(typed):
            pattern = folded.replace("[", "[[]")
            return [j for j, name in enumerate(self._names) if fnmatchcase(_folded(name), pattern)]
        return []

    def every(self, key: str, typed: Sequence[str]) -> set[int]:
        """All that a key's values mean. Each must mean something."""
        found: set[int] = set()
        for item in typed:
            if not (matches := self.matches(item)):
                raise self._unknown(key, item)
            found.update(matches)
        return found

    def one(self, key: str, typed: str | None) -> int | None:
        """The one that a key means, or None if the key is unset or says none."""
        if typed is None:
            return None
        if typed.strip().lower() in (NONE, "null", "false") and typed not in self._names:
            return None
        if not (matches := self.matches(typed, patterns=False)):
            raise self._unknown(key, typed)
        if len(matches) > 1:
            exact = [self._positions[j] if self._positions else self._names[j] for j in matches]
            raise InputError(
                f"{len(matches)} {self._noun}s are called {quoted(typed)}.",
                remedy=Remedy(
                    "Say which, as in {} or {}.", *(Key(f"data.{key}", e) for e in exact[:2])
                ),
            )
        return matches[0]

    def _unknown(self, key: str, typed: str) -> InputError:
        if not self._names:
            return InputError(
                f"It has no {self._noun} at all, so none called {quoted(typed)}.",
                remedy=Remedy("Do without {}.", Key(f"data.{key}")),
            )
        message = str(unknown(self._noun, typed, [quoted(name)[1:-1] for name in self._names]))
        span = (
            f", or a position from {self._positions[0]} to {self._positions[-1]}"
            if self._positions
            else ""
        )
        return InputError(message, remedy=Remedy("Give {} a name{}.", Key(f"data.{key}"), span))


def quoted(text: str) -> str:
    """A user's text, short and safe for one line of a terminal."""
    return repr(text if len(text) <= 40 else f"{text[:39]}…")


def as_typed(key: str, value: object) -> str:
    """A reading key with its value, ready for a shell."""
    return f"data.{key}={shlex.quote(str(value))}"


def listed(items: Sequence[str]) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - 3:,} more" if len(items) > 3 else ""
    return ", ".join(items[:3]) + more


def note_repeats(names: Sequence[str], notes: list[str]) -> None:
    if repeated := [quoted(name) for name, times in Counter(names).items() if times > 1]:
        notes.append(f"names used more than once: {listed(repeated)}")
