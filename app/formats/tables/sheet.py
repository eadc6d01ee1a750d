"""The cells of a table, whatever file they came from."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

from app.formats.common.values import Number, PaddedNumber, TimeNumber

# A row's number in its file, and its cells that hold something, by their position.
Row = tuple[int, Mapping[int, str]]

# The day, counted from 1970, that a spreadsheet's dates count from.
DAY_ZERO_1900, DAY_ZERO_1904 = -25569, -24107

# Text in quotes, an escaped or padding character, and a colour, condition or locale.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')


@dataclass(frozen=True)
class Sheet:
    label: str
    # Each call starts again from the top.
    rows: Callable[[], Iterator[Row]]
    day_zero: int = DAY_ZERO_1900
    # Its name in a workbook.
    name: str = ""
    hidden: bool = False


class UnsavedFormula(str):
    """In place of the value that a script did not work out. Its text says which cell it is."""

    __slots__ = ()


@lru_cache(maxsize=256)
def number_type(number_format: str) -> type[Number]:
    """What a number is, by the format that a spreadsheet shows it in."""
    codes = _LITERALS.sub("", number_format[:200].lower()).replace("general", "").replace("standard", "")
    if re.search("[ymdhs]", codes):
        return TimeNumber
    return PaddedNumber if re.fullmatch("0?0:?00", codes) else Number


def sheet_label(label: str, name: str, sheets: int) -> str:
    return f"{label} (sheet {name[:40]!r})" if sheets > 1 else label
