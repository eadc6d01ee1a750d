"""Names, numbers and words as people write them. A ValueError says what is wrong with one."""

import re
import unicodedata
from functools import lru_cache

from app.railway.document import YEAR_S
from app.railway.network import TrainKind

_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_ODD_SPACE = re.compile("[\t\xa0\u2007\u202f]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]([.,])\d{3}|[+-]?[1-9]\d{0,2}([.,])\d{3}(\2\d{3})+")

_FREIGHT = {"freight", "goods", "cargo", "f"}
# Whatever is not freight is fixed traffic, as passenger trains are.
_FIXED = {
    "passenger", "p", "commuter", "longdistance", "regional", "intercity", "express", "suburban",
    "lightengine", "lightloco", "lightlocomotive", "locomotive", "loco", "engine", "shunting", "shunt",
    "trackmachine", "ontrackmachine", "maintenance", "worktrain", "testdrive", "emptystock", "fixed",
}  # fmt: skip
_YES = {"true", "yes", "y", "1", "x", "t", "ja", "wahr", "oui", "vrai", "stop", "cancelled", "canceled"}
_NO = {"false", "no", "n", "0", "f", "nein", "nej", "falsch", "non", "faux", "pass"}


def folded(text: str) -> str:
    """Without case, spaces and punctuation, for comparing names."""
    return "".join(c for c in unicodedata.normalize("NFC", text).casefold() if c.isalnum())


@lru_cache(maxsize=4096)
def name(text: str) -> str:
    """An id or a name. The cache also makes the many copies of one share their memory."""
    text = _ODD_SPACE.sub(" ", unicodedata.normalize("NFC", text)).strip()
    # Data tools write 12.0 for 12 in a column that has gaps.
    if text.endswith(".0") and text[:-2].isdigit():
        text = text[:-2]
    if not text:
        raise ValueError("it is empty")
    if len(text) > 180:
        raise ValueError(f"{text[:40]!r}... is longer than 180 characters")
    if _CONTROL.search(text):
        raise ValueError(f"{text!r} has a line break or another control character")
    return text


def number(text: str, low: float, high: float, *, thousands: bool = True) -> float:
    """With `thousands`, 1.200 and 1,200 are both 1200: no train is that short and no run that quick."""
    plain = re.sub(r"[\s']", "", text).replace("\u2212", "-")
    if thousands and _GROUPED.fullmatch(plain):
        plain = re.sub("[.,]", "", plain)
    elif "," in plain and "." in plain:
        plain = plain.replace(min(",.", key=plain.rfind), "")
    plain = plain.replace(",", ".")
    if not _NUMBER.fullmatch(plain):
        raise ValueError(f"{text[:40]!r} is not a number")
    if not low <= float(plain) <= high:
        raise ValueError(f"{text[:40]!r} is not between {low:,g} and {high:,.0f}")
    return float(plain)


def whole(text: str, low: int, high: int) -> int:
    value = number(text, low, high)
    if not value.is_integer():
        raise ValueError(f"{text[:40]!r} is not a whole number")
    return int(value)


def seconds(text: str) -> int:
    """Nobody times a run to a thousandth of a second, so 10.800 is three hours."""
    return round(number(re.sub(r"^(\d\d)[.,](\d{3}) ?$", r"\1\2", text.removesuffix("s")), 0, YEAR_S))


def metres(text: str) -> float:
    return number(text.removesuffix("m"), 0.001, 100_000)


def flag(text: str) -> bool:
    word = folded(text).removesuffix("0") if text.endswith(".0") else folded(text)
    if word not in _YES and word not in _NO:
        raise ValueError(f"{text[:40]!r} is neither yes nor no")
    return word in _YES


def train_kind(text: str) -> TrainKind | None:
    word = folded(text)
    forms = {word, word.removesuffix("s"), word.removesuffix("train")}
    return "freight" if forms & _FREIGHT else "passenger" if forms & _FIXED else None
