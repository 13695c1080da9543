"""The errors that users see. Each message names the cause and the remedy."""

import difflib
from collections.abc import Iterable


class UfsbenchError(Exception):
    """Something that the user can mend. The command line prints it without a traceback."""


class InputError(UfsbenchError, ValueError):
    """A name, parameter, file or matrix that cannot be used."""


class PluginError(UfsbenchError):
    """A plugin raised or broke its contract. The exception it raised, if any, is the cause."""


def unknown(what: str, name: str, valid: Iterable[str], see: str = "") -> InputError:
    """The error for a mistyped name, with the nearest valid one, and all of them or ``see``."""
    by_folded = {option.casefold(): option for option in valid}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    message = f"Unknown {what} {name!r}."
    if close:
        message += f" Did you mean {by_folded[close[0]]!r}?"
    if see:
        message += f" {see}"
    elif by_folded:
        shown = list(by_folded.values())
        message += f" Choose from: {', '.join(shown[:30])}{', …' if len(shown) > 30 else '.'}"
    return InputError(message)
