"""Names: what they suggest, which rows and columns a key means, and how messages show them."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cached_property

from ufsbench.data.options import NONE, NameFile, span
from ufsbench.data.table.cells import BREAK, tidy
from ufsbench.support.errors import InputError, unknown
from ufsbench.support.remedy import Key, Remedy

# A name never decides alone. It says which proof to look for in the values, or raises a doubt.
_WORDS = {
    "label": r"(\w+ )?(labels?|class(es)?|target)( (id|name|label))?|classlabel|gnd|y( true)?",
    "group": r"(\w+ )?(type|group|cluster|category)( (id|name))?|celltype|subtype|species"
    r"|diagnosis|condition|outcome|phenotype|treatment|ground truth",
    "feature": r"(gene|feature|probe|protein|variable|transcript|otu|asv) ?(s|ids?|name|symbol)?"
    r"|(\w+ )*symbol|id ref|(entrez|ensembl|refseq|hgnc|uniprot)( gene)? ?(id)?",
    "sample": r"(\w+ )?id|(sample|cell|patient|subject|row|case|record|obs|observation) ?"
    r"(s|id|names?|(code )?(no|nr|num|number))?|names?|index|idx|barcodes?|file ?(name)?|nr"
    r"|level 0|(s |sl |sr |serial )?no|serial( number)?|id (no|nr|number)",
}
_PATTERNS = {role: re.compile(words) for role, words in _WORDS.items()}
_TWO_MEANINGS = re.compile(r"no|index|protein|probe|(cell|case) ?n\w+|(?!obs)\w+s")
_ANNOTATION = re.compile(
    r"(\w+ )*(id|start|end|stop|length|width|position|strand)|(chr\w* )?pos|chr(omosome)?"
)
_NAMELESS = re.compile(r"|#|Unnamed: \d+(\.\d+)?|\.\.\.1|__index_level_\d+__")
SUMMARY_NAME = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|totale|totaal|mean|average|avg|median|min|max|sd|std"
    r"|stdev|sem|cv|合计|合計|итого)\W*|__\w+",  # the last as HTSeq names its counters
    re.IGNORECASE,
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def suggests(name: str) -> str:
    """What a name says its column is: "label", "group", "sample", "feature", "nameless" or ""."""
    if _NAMELESS.fullmatch(name):
        return "nameless"
    if name[-1].isdigit() and name != "level_0":
        return ""
    words = _words(name)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(words)), "")


def has_two_meanings(name: str) -> bool:
    """Whether a name for samples or features may also be a measurement's, as NO or Cases may."""
    return bool(_TWO_MEANINGS.fullmatch(_words(name))) and not name.endswith(".")


def annotates(name: str) -> bool:
    """Whether a header, in a table with a row per feature, suggests facts about the features."""
    return suggests(name) == "feature" or bool(_ANNOTATION.fullmatch(_words(name)))


def _folded(name: str) -> str:
    return " ".join(tidy(name).casefold().split())


def says_none(typed: str) -> bool:
    return typed.strip().lower() in (NONE, "null", "false")


def is_pattern(typed: str) -> bool:
    return "*" in typed or "?" in typed


def fits(name: str, typed: str) -> bool:
    """Whether a name is what was typed, in any case and with * and ? as wildcards."""
    return fnmatchcase(_folded(name), _folded(typed).replace("[", "[[]"))


class Finder:
    """Finds columns by name as written, then in any case, then by position, then by pattern."""

    def __init__(
        self, names: Sequence[str], positions: Sequence[int] = (), noun: str = "column"
    ) -> None:
        self.names, self.positions, self.noun = names, positions, noun

    def full_name(self, j: int) -> str:
        """The name, or x0, x1, … for a column that has none."""
        return self.names[j] or (f"x{self.positions[j] - 1}" if len(self.positions) else "")

    def title(self, j: int) -> str:
        return quoted(self.names[j]) if self.names[j] else f"{self.noun} {self.positions[j]}"

    def titles(self, columns: Sequence[int]) -> str:
        return listed([*map(self.title, columns)])

    @cached_property
    def _index(self) -> dict[tuple[str, str], list[int]]:
        index: dict[tuple[str, str], list[int]] = {}
        for j, name in enumerate(map(self.full_name, range(len(self.names)))):
            index.setdefault(("exact", name), []).append(j)
            index.setdefault(("folded", _folded(name)), []).append(j)
        return index

    def matches(self, typed: str, patterns: bool = True) -> list[int]:
        """Without ``patterns``, neither wildcards nor a range of positions count."""
        for key in (("exact", tidy(typed)), ("folded", _folded(typed))):
            if key in self._index:
                return self._index[key]
        if (numbers := span(typed)) and (patterns or len(numbers) == 1):
            return [j for j, position in enumerate(self.positions) if int(position) in numbers]
        if patterns and is_pattern(typed):
            return [j for j in range(len(self.names)) if fits(self.full_name(j), typed)]
        return []

    def key(self, j: int) -> str:
        """What to type to mean this column: its name if that is plain, or else its position."""
        name = self.names[j]
        plain = name.isidentifier() and len(name) <= 40 and name not in ("null", NONE)
        return name if plain and self.names.count(name) == 1 else self.numbered([j])[0]

    def numbered(self, columns: Iterable[int]) -> list[str]:
        """Columns as ranges of positions. A name is looked up first, so a 0 sets them apart."""
        found, names = [], set(self.names)
        for text in ranges(self.positions[j] for j in columns):
            while text in names:
                text = f"0{text}"
            found.append(text)
        return found

    def every(self, key: str, typed: Sequence[str], notes: list[str] | None = None) -> set[int]:
        """All that a key's values mean. Each must mean something, but a pattern may be noted."""
        found: set[int] = set()
        for item in typed:
            if matches := self.matches(item):
                found.update(matches)
            elif notes is not None and isinstance(item, NameFile):
                found.update(item.columns(self, notes))
            elif notes is not None and is_pattern(item):
                notes.append(f"{quoted(item)} in data.{key} matches nothing")
            else:
                raise self._unknown(key, item)
        return found

    def note_needless_keep(self, columns: set[int], notes: list[str]) -> None:
        if titles := self.titles(sorted(columns)):
            notes.append(f"features even without data.keep (include= has them chosen): {titles}")

    def one(self, key: str, typed: str | None) -> int | None:
        """The one that a key means, or None if the key is unset or says none."""
        if typed is None or (says_none(typed) and typed not in self.names):
            return None
        if not (matches := self.matches(typed, patterns=False)):
            raise self._unknown(key, typed)
        if len(matches) > 1:
            exact = [self.positions[j] if self.positions else self.names[j] for j in matches]
            ways = Remedy("Say which, as in {} or {}.", *(Key(f"data.{key}", e) for e in exact[:2]))
            raise InputError(f"{len(exact)} {self.noun}s are called {quoted(typed)}.", remedy=ways)
        return matches[0]

    def _unknown(self, key: str, typed: str) -> InputError:
        if not self.names:
            cause = f"It has no {self.noun} at all, so none called {quoted(typed)}."
            return InputError(cause, remedy=Remedy("Do without {}.", Key(f"data.{key}")))
        names = [quoted(self.full_name(j))[1:-1] for j in range(len(self.names))]
        at = self.positions
        numbers = f", or a position from {min(at)} to {max(at)}" if at else ""
        remedy = Remedy("Give {} a name{}.", Key(f"data.{key}"), numbers)
        return InputError(str(unknown(self.noun, typed, names)), remedy=remedy)


class SkippedRows:
    """The rows that ``data.skip`` means: by number, or by their first cell that is not blank."""

    def __init__(self, skip: Sequence[str]) -> None:
        self.typed = {item: span(item) for item in skip if item != NONE}
        self.found: set[int] = set()
        self._unmatched = set(self.typed)

    def has(self, number: int, line: str) -> bool:
        for item, numbers in self.typed.items():
            if numbers and number >= numbers[0]:  # the row itself may be blank
                self._unmatched.discard(item)
            if number in numbers if numbers else fits(line.lstrip().partition(BREAK)[0], item):
                self._unmatched.discard(item)
                self.found.add(number)
        return number in self.found

    def note(self, notes: list[str]) -> None:
        """Once every row has been seen, say which were skipped. Each value must mean a row."""
        if self._unmatched:
            remedy = Remedy("Give {} a row's number or its first cell.", Key("data.skip"))
            raise InputError(f"It has no row {quoted(min(self._unmatched))}.", remedy=remedy)
        if self.found:
            notes.append(f"rows skipped as asked: {listed(ranges(self.found))}")


def ranges(numbers: Iterable[int]) -> list[str]:
    """Numbers as a key takes them: 1, 3, 4, 5 gives ["1", "3-5"]."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [str(first) if first == last else f"{first}-{last}" for first, last in runs]


def quoted(text: str) -> str:
    """A user's text, short and safe for one line of a terminal."""
    return repr(text if len(text) <= 40 else f"{text[:39]}…")


def listed(items: Sequence[str], most: int = 3) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more
