"""The figures' font."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager, get_font

FULL = "DejaVu Sans"
_SHORT = "DejaVu Sans for ufsbench"
_USUAL = "".join(map(chr, range(0x20, 0x7F))) + "§¶°×−–…←→λ⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


@cache
def families() -> list[str]:
    """A copy of the font that holds only the usual characters, then the whole font for the rest.

    Each PDF embeds the glyphs that it uses. Cutting them out of the whole font every time takes a
    third of a large report's time, and out of this copy next to none.
    """
    try:
        folder = Path(tempfile.mkdtemp(prefix="ufsbench-font-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        entries = [_shortened(style, folder) for style in ("normal", "oblique")]
    except OSError:
        return [FULL]
    bold = FontEntry(_file("normal", "bold"), name=_SHORT, weight=700, size="scalable")
    fontManager.ttflist += [*entries, bold]
    return [_SHORT, FULL]


@cache
def glyphs() -> frozenset[int]:
    """The code points that the font can draw."""
    return frozenset(get_font(_file("normal")).get_charmap())


def _shortened(style: str, folder: Path) -> FontEntry:
    options = subset.Options(notdef_outline=True, glyph_names=True, legacy_kern=True)
    options.drop_tables += ["FFTM", "MATH"]
    cutter, path = subset.Subsetter(options), str(folder / f"{style}.ttf")
    cutter.populate(text=_USUAL)
    with subset.load_font(_file(style), options) as font:
        cutter.subset(font)
        subset.save_font(font, path, options)
    return FontEntry(path, name=_SHORT, style=style, size="scalable")


def _file(style: str, weight: str = "normal") -> str:
    return str(findfont(FontProperties(f"{FULL}:style={style}:weight={weight}")))
