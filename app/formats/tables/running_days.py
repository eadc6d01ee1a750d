"""The days of the week on which a train runs. Monday is 0.

One abbreviation can mean two days: `SO` is Sunday in German and "Saturdays only" in Britain. A column is
therefore read in the notations that fit all its cells, and a cell is refused if those disagree.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial

from app.formats.common.values import TimeNumber, folded
from app.formats.tables.table import UnknownValueError

Weekdays = frozenset[int]
Notation = Callable[[str], Weekdays | None]

EVERY_DAY = frozenset(range(7))

# Each day's full name, of which any start of two letters or more will do, and its other short forms.
_LANGUAGES = (
    "mondays:m tuesdays wednesdays:w:weds thursdays fridays:f saturdays:s sundays",
    "måndagar:m tisdagar onsdagar:o torsdagar fredagar:f lördagar:l söndagar:s",
    "mandager:m tirsdager onsdager:o torsdager fredager:f lørdager:l søndager:s",
    "maanantaina:m tiistaina keskiviikkona:k torstaina perjantaina:p lauantaina:l sunnuntaina:s",
    "montags dienstags mittwochs donnerstags freitags samstags:sonnabend sonntags:s",
)
_NAMES = [
    {
        form: day
        for day, (name, *short) in enumerate(entry.split(":") for entry in language.split())
        for form in (*short, *(name[:length] for length in range(2, len(name) + 1)))
    }
    for language in _LANGUAGES
]
_GROUPS = {
    word: frozenset(days)
    for days, words in {
        range(
            7
        ): "daily everyday all alldays dagl dagligen alladagar daglig alledager päivittäin täglich tgl",
        range(5): "weekdays workdays vardag vardagar hverdager arkisin",
        range(6): "werktags",
        range(5, 7): "weekend weekends helg helger viikonloppuisin wochenende",
    }.items()
    for word in words.split()
}
_EXCEPT = re.compile(r"\b(?:except|excl|not|utom|ej|unntatt|ikke|paitsi|ei|ausser|nicht)\b\.?")
_FILLERS = {"and", "och", "og", "ja", "und", "only", "endast", "bare", "vain", "nur", "on"}
_RANGE = re.compile(r"\.? ?(?:[-\u2010-\u2015]|\.\.| (?:till|til|bis|thru|through) ) ?")


def weekday_of(word: str) -> int | None:
    return next((names[word] for names in _NAMES if word in names), None)


def _listed(names: dict[str, int], text: str) -> Weekdays | None:
    """Mo-Fr; Mo, We, Fr; daily except Sa."""
    runs, *but = _EXCEPT.split(text.casefold(), maxsplit=1)
    days = EVERY_DAY if but and not runs.strip() else _union(names, runs)
    left_out = _union(names, but[0]) if but else frozenset()
    return None if days is None or left_out is None else days - left_out


def _union(names: dict[str, int], text: str) -> Weekdays | None:
    if folded(text) in _GROUPS:
        return _GROUPS[folded(text)]
    days: set[int] = set()
    # In the Nordic languages "to" is Thursday.
    text = text if "to" in names else text.replace(" to ", "-")
    for part in re.split(r"[\s,;.+&/]+", _RANGE.sub("-", text)):
        first, dash, last = part.partition("-")
        if part in _GROUPS:
            days |= _GROUPS[part]
        elif first in names and (last in names or not dash):
            length = (names[last or first] - names[first]) % 7 + 1
            days.update((names[first] + step) % 7 for step in range(length))
        elif part and part not in _FILLERS:
            return None
    return frozenset(days) or None


def _digits(text: str) -> Weekdays | None:
    """12345, 1-5, 1,3,5 or 1.3.5.."""
    if re.fullmatch(r"1?2?3?4?5?6?7?", text):
        return frozenset(int(digit) - 1 for digit in text) or None
    return _listed({str(day + 1): day for day in range(7)}, text) if text.count("-") < 3 else None


def _pattern(text: str) -> Weekdays | None:
    """One mark for each day: 1111100, MTWTF--, YYYYYNN or 12345.."""
    marks = text.casefold()
    if len(marks) == 7:
        for week in ("1111111", "yyyyyyy", "xxxxxxx", "1234567", "mtwtfss", "mtotfls", "mdmdfss", "mtktpls"):
            if all(mark in (letter, *"0n._-") for mark, letter in zip(marks, week, strict=True)):
                return frozenset(day for day in range(7) if marks[day] == week[day])
    return None


def _british(text: str) -> Weekdays | None:
    """MWF; SO for Saturdays only; SX for Saturdays excepted, which is Monday to Friday."""
    if not (match := re.fullmatch(r"(M)?(Tu?(?!h))?(W)?(Th)?(F)?(Sa?(?!u))?(Su)?([OX]?)", text)):
        return None
    days = frozenset(day for day in range(7) if match[day + 1])
    return (frozenset(range(6)) - days if match[8] == "X" else days) if days else None


def _german(text: str) -> Weekdays | None:
    """W is for werktags, and no Wednesday."""
    return {"W": frozenset(range(6)), "W(Sa)": frozenset(range(5))}.get(text) or _listed(_NAMES[-1], text)


def _without_zeros(text: str) -> Weekdays | None:
    """A spreadsheet keeps 0000011 as 11."""
    return _pattern(text.zfill(7)) if text.isdigit() else None


def _in_any_form(notation: Notation, text: str) -> Weekdays | None:
    found = _pattern(text)
    return (notation(text) or _digits(text)) if found is None else found


_IN_WORDS: list[Notation] = [_british, _german, *(partial(_listed, names) for names in _NAMES[:-1])]
_NOTATIONS: list[Notation] = [partial(_in_any_form, notation) for notation in _IN_WORDS]


class DaysReader:
    def __init__(self, texts: Iterable[str]) -> None:
        cells = {text[:100] for text in texts}
        if any(re.fullmatch("1[01]{1,5}", cell) for cell in cells):
            self.notations: list[Notation] = [_without_zeros]
            return
        known = [cell for cell in cells if any(notation(cell) is not None for notation in _NOTATIONS)]
        fitting = [each for each in _NOTATIONS if all(each(cell) is not None for cell in known)]
        self.notations = fitting or _NOTATIONS

    def readings(self, text: str) -> set[Weekdays]:
        if isinstance(text, TimeNumber) or len(text) > 100:
            return set()
        return {days for notation in self.notations if (days := notation(text)) is not None}

    def read(self, text: str) -> Weekdays:
        if len(readings := self.readings(text)) == 1:
            return readings.pop()
        cause = "means other days in another language" if readings else "is not known as days of the week"
        raise UnknownValueError(f"{text[:40]!r} {cause}, such as Mon-Fri or 1111100")
