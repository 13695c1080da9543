"""What the readers of both versions say."""

from ufsbench.data.table.names import quoted
from ufsbench.support.errors import InputError
from ufsbench.support.remedy import Key, Remedy

KIND = "a MATLAB file"


def not_plain(name: str) -> InputError:
    return InputError(
        f"{quoted(name)} is a MATLAB object or a nested cell array.",
        remedy=Remedy(
            "Save it as a plain array, with double() or cellstr(), or set {} or {}.",
            Key("data.matrix"),
            Key("data.label"),
        ),
    )
