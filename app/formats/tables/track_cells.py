"""Cells that tell of tracks: counts, names, ranges and lengths. A ValueError says what is wrong with one."""

import re

from app.formats.common import values
from app.formats.tables.table import UnknownValueError
from app.railway.network import MAX_TRACKS

# No wagon fits a shorter siding, so such a number is a count, or is in kilometres.
_LEAST_LENGTH_M = 20
_NONE = {
    "none", "nil", "nothing", "zero", "nosiding", "nosidings", "notracks", "inga", "ingen", "inget", "saknas",
    "eiole", "kein", "keine", "keins", "ohne",
}  # fmt: skip
_COUNT_WORDS = {
    word: count
    for count, words in enumerate(
        ("one ett yksi eins", "two två kaksi zwei", "three tre kolme drei", "four fyra neljä vier"), 1
    )
    for word in words.split()
}
_LINE_WORDS = {
    word: count
    for count, words in enumerate(
        (
            "single singletrack enkelspår enkelspor enkeltspor yksiraiteinen eingleisig",
            "double doubletrack dubbelspår dobbeltspor kaksiraiteinen kaksoisraide zweigleisig",
            "triple tripletrack trespår kolmiraiteinen dreigleisig",
            "quadruple quadrupletrack quad fyrspår neliraiteinen viergleisig",
        ),
        1,
    )
    for word in words.split()
}
_COUNT = re.compile(
    r"(-?\d{1,2}(?:[.,]0*)?) ?(?:sidings?|tracks?|loops?|st|stk|kpl|spår|spor|gleise?)?\.?", re.I
)
_RANGE = re.compile(r"([^\W\d]*)(\d{1,4}) ?(?:[-\u2010-\u2015]|\.\.+|\u2026| to | till | bis ) ?\1?(\d{1,4})")
# A track's name has a number with a few letters around it, or is a letter or a Roman numeral.
_NAME = re.compile(r"[^\W\d]{0,8}[-_.]?\d{1,4}[^\W\d]{0,2}|[^\W\d_]|[IVX]{2,5}")
_UP_AND_DOWN = {"up", "down", "main", "loop", "north", "south", "east", "west", "upp", "ned", "opp"}
_AND = re.compile(r"\s(?:and|och|og|ja|und|&)\s")
_TIMES = re.compile(r"(\d{1,2}) ?[x\xd7*] ?(?=\d{2})")
_HOW = "Write a count, such as 2 or 0, or the names, such as `3 4` or `3-5`"


def says_none(text: str) -> bool:
    """Whether a cell says that there is none, which an empty one does not."""
    try:
        return values.folded(text) in _NONE or not values.flag(text)
    except ValueError:
        return False


def count_or_names(text: str) -> int | list[str]:
    """A lone number below 100 is a count. Names that `is_track_name` doubts are the caller's to check."""
    text = values.name(text)
    if count := _COUNT.fullmatch(text):
        if values.number(count[1], -100, 100) > MAX_TRACKS:
            raise ValueError(f"a station has at most {MAX_TRACKS} tracks. Give a larger one the kind `yard`")
        return values.whole(count[1], 0, MAX_TRACKS)
    if values.folded(text) in _COUNT_WORDS:
        return _COUNT_WORDS[values.folded(text)]
    if says_none(text):
        return 0
    if re.fullmatch(r"\d+\.\d+", text):
        raise ValueError(f"{text!r} is not a whole number. {_HOW}")
    spelled_out = _RANGE.sub(_spelled_out, _AND.sub(" ", text))
    return [values.name(name) for name in re.split(r"[;/|,\s]+", spelled_out) if name]


def _spelled_out(match: re.Match[str]) -> str:
    prefix, first, last = match[1], int(match[2]), int(match[3])
    if not 0 < first < last < first + MAX_TRACKS:
        raise ValueError(f"{match[0]!r} is no range of tracks. {_HOW}")
    width = len(match[2]) if match[2].startswith("0") else 0
    return " ".join(f"{prefix}{number:0{width}}" for number in range(first, last + 1))


def is_track_name(word: str) -> bool:
    """Not so `yes`, `tbd`, `3+`, `2x750` or `750m`, which would each become a siding."""
    if word.casefold() in ("x", "y", "j") or re.fullmatch(r"\d{3,}m|(ca|max|min)\.?\d+", word, re.I):
        return False
    return bool(_NAME.fullmatch(word)) or word.casefold() in _UP_AND_DOWN


def not_a_track(word: str) -> str:
    return (
        f"{word[:40]!r} is neither a count nor a track that a train names. {_HOW}. "
        "For other names, give the table a row a track."
    )


def lengths(text: str) -> list[float]:
    """In metres: `750`, `750 640`, `750 m; 640 m` or `2 x 750`."""
    if says_none(text):
        return []
    if re.fullmatch(r"\d[,.\s]\d{3} ?m?", text) or isinstance(text, values.Number):
        return [length(text)]
    plain = _TIMES.sub(r"\1x", re.sub(r"(?<=\d) ?m\b", "", _AND.sub(" ", text)))
    found = []
    for part in filter(None, re.split(r"[;/|\s]+|,(?=\s|\d{3})", plain)):
        count, _, metres = part.rpartition("x") if _TIMES.match(part) else ("1", "", part)
        found += [length(metres)] * int(count)
    return found


def length(text: str) -> float:
    if (metres := values.metres(text)) < _LEAST_LENGTH_M:
        raise ValueError(f"{text[:40]!r} is too short for a track. Write its length in metres, or nothing")
    return metres


def segment_tracks(text: str) -> int:
    word = values.folded(text)
    if count := _LINE_WORDS.get(word) or _COUNT_WORDS.get(word):
        return count
    if word.isalpha():
        raise UnknownValueError(f"{text[:40]!r} is not known as a number of tracks, or as single or double")
    counted = _COUNT.fullmatch(values.name(text))
    return values.whole(counted[1] if counted else text, 1, MAX_TRACKS)
