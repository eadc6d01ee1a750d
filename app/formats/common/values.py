"""Names, numbers and words as people write them. A ValueError says what is wrong with one."""

import json
import re
import unicodedata
from functools import lru_cache

from app.railway.document import YEAR_S
from app.railway.network import TrainKind


class Number(str):
    """A cell that a spreadsheet holds as a number, and not as text."""

    __slots__ = ()


class TimeNumber(Number):
    """One that it shows as a date or a time. It counts days."""

    __slots__ = ()


class PaddedNumber(Number):
    """One that it shows with leading zeros, as it shows 2 as 0002."""

    __slots__ = ()


_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
_ODD_SPACE = re.compile("[ \t]*[\r\n\x0b\u2028][ \t\r\n]*|[\t\xa0\u2007\u2009\u202f]")
# Text that is pasted from a page or a document brings these along.
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]([.,])\d{3}|[+-]?[1-9]\d{0,2}([.,])\d{3}(\2\d{3})+")
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789.,+-"}
_AMOUNT = r"(\d{1,6}(?:[.,]\d{1,2})?)"
_DURATIONS = (
    re.compile(r"(?:0 days? )?(\d{1,3}):([0-5]\d):([0-5]\d(?:[.,]\d{1,9})?)"),
    re.compile(
        rf"(?:pt)?(?=\d)(?:{_AMOUNT} ?h)? ?(?:{_AMOUNT} ?m(?:in[a-z]*)?\.?)? ?(?:{_AMOUNT} ?s(?:e[ck])?)?"
    ),
)
_SEPARATOR = r"[\s.,_'\u2019\u2010-\u2015-]"
# Between two digits a separator means something: 1-12 is not 11-2.
_LOOSE_SEPARATORS = re.compile(rf"(?<=[^\W\d_]){_SEPARATOR}+(?=\w)|(?<=\d){_SEPARATOR}+(?=[^\W\d])|\.$")
_TRACK_WORD = re.compile(r"(?:track|platform|plat|spår|spor|sp|raide|gleis|gl)\.? ?(?=\d)")

_FREIGHT = {"freight", "goods", "cargo", "gods", "tavara", "güter", "gueter", "guter", "fret", "intermodal"}
_PASSENGER = {
    "passenger", "commuter", "longdistance", "suburban", "person", "personen", "resande", "pendel", "reise",
    "passasjer", "passager", "henkilö", "matkustaja", "lähi", "kauko", "taajama", "sbahn", "regionalbahn",
    "regionalexpress",
}  # fmt: skip
# Passenger trains by themselves, but also said of freight: "Express freight".
_SERVICES = {
    "regional",
    "region",
    "intercity",
    "express",
    "local",
    "lokal",
    "snabb",
    "pika",
    "schnell",
    "fern",
}
# Whatever is not freight is fixed traffic, as passenger trains are.
_FIXED = {
    "lightengine", "lightloco", "lightlocomotive", "locomotive", "loco", "engine", "shunting", "shunt",
    "trackmachine", "ontrackmachine", "maintenance", "worktrain", "testdrive", "emptystock", "fixed",
    "tjänste", "arbets", "växling", "ensamtlok", "lok", "veturi", "vaihtotyö", "työ", "koeajo", "løslok",
    "arbeids", "tjeneste", "leerreise", "lokfahrt", "rangierfahrt", "triebfahrzeugfahrt", "bau", "arbeits",
}  # fmt: skip
# These count only as the whole text.
_KIND_CODES: dict[str, TrainKind] = {
    **dict.fromkeys(("f", "gt"), "freight"),
    **dict.fromkeys(("p", "pt", "rst", "ic", "ice", "ec", "re", "rb"), "passenger"),
}
_TRAIN_ENDING = re.compile(r"(?<=.)(trains?|tåg|tog|juna|zug|züge|trafik+|liikenne|verkehr)$")
_FREIGHT_COMPOUND = re.compile(r"(godståg|godstog|tavarajuna|g(ü|ue)terzug|malmtåg|malmtog|kombitåg)$")
_NEGATIONS = {"no", "non", "not", "ej", "ei", "ikke", "kein", "nicht"}

_YES = {
    "true", "yes", "y", "1", "x", "t", "ja", "j", "wahr", "oui", "vrai", "sant", "sann", "kyllä", "k", "tosi",
    "stop", "cancelled", "canceled",
}  # fmt: skip
_NO = {
    "false", "no", "n", "0", "f", "nein", "nej", "nei", "ei", "falsch", "falskt", "usann", "epätosi", "non",
    "faux", "pass",
}  # fmt: skip
_TICKS = ("\u2713", "\u2714")


def folded(text: str) -> str:
    """Without case, spaces and punctuation, for comparing names."""
    return "".join(c for c in unicodedata.normalize("NFKC", text).casefold() if c.isalnum())


def spelling(text: str) -> str:
    """What stays the same when one name is typed again: not its case, spaces, hyphens or leading zeros."""
    plain = _LOOSE_SEPARATORS.sub("", unicodedata.normalize("NFKC", text).casefold())
    return plain.lstrip("0") or "0" if plain.isdigit() else plain


def track_spelling(text: str) -> str:
    """The same for 2a, 02A, (2a) and `Track 2a`."""
    plain = text.casefold().strip("()[]*? ") or text
    if word := _TRACK_WORD.match(plain):
        plain = plain[word.end() :]
    return re.sub(r"^0+(?=\d)", "", spelling(plain))


def _refuse_time(text: str, wanted: str) -> None:
    if isinstance(text, TimeNumber):
        raise ValueError(
            f"the spreadsheet holds a date or a time here, and not {wanted}. It makes one of text such "
            "as 1-2; format the cell as text, and type it again"
        )


@lru_cache(maxsize=4096, typed=True)
def name(text: str) -> str:
    """An id or a name. The cache also makes the many copies of one share their memory."""
    _refuse_time(text, "a name")
    text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", unicodedata.normalize("NFC", text))).strip()
    # Data tools write 12.0 for 12 in a column that has gaps.
    if text.endswith(".0") and text[:-2].isdigit():
        text = text[:-2]
    return exact_name(text)


@lru_cache(maxsize=4096)
def exact_name(text: str) -> str:
    """An id as Yardhold itself wrote it."""
    if not text:
        raise ValueError("it is empty")
    if len(text) > 200:
        raise ValueError(f"{text[:40]!r}... is longer than 200 characters")
    if _CONTROL.search(text):
        raise ValueError(f"{text!r} has a control character")
    return str(text)


@lru_cache(maxsize=4096, typed=True)
def train_number(text: str) -> str:
    """A spreadsheet may show 4711 as 4,711."""
    plain = name(text)
    return re.sub(r"\D", "", plain) if re.fullmatch(r"[1-9]\d?[., ]\d{3}", plain, re.ASCII) else plain


def words(text: str) -> tuple[str, ...]:
    """A train's `needs` or a track's `offers`: `electric dangerous_goods`, with commas, or as a JSON list."""
    _refuse_time(text, "a list of words")
    if text.startswith('["') or text == "[]":
        try:
            found = [exact_name(word) for word in json.loads(text)]
        except (json.JSONDecodeError, TypeError, RecursionError):
            raise ValueError(f"{text[:40]!r} is not a list of words") from None
    else:
        text = re.sub(r"(?i)\b(dangerous|heavy) (goods|restart)\b", r"\1_\2", text)
        parts = re.split(r"[,;|+/\n]" if re.search(r"[,;|+/\n]", text) else r"\s", text)
        found = [name(part) for part in parts if part.strip()]
        if odd := next((word for word in found if folded(word) in _YES | _NO | {""}), None):
            raise ValueError(f"{odd!r} does not say what. Write words such as `electric`, or nothing")
    if len(set(found)) > 50:
        raise ValueError("it has more than 50 words")
    return tuple(dict.fromkeys(found))


def words_text(listed: tuple[str, ...]) -> str:
    """What `words` reads back."""
    plain = " ".join(listed)
    try:
        if plain and plain.isidentifier() == (len(listed) == 1) and words(plain) == listed:
            return plain
    except ValueError:
        pass
    return json.dumps(listed, ensure_ascii=False)


def number(text: str, low: float, high: float, *, thousands: bool = True) -> float:
    """With `thousands`, 1.200 and 1,200 are both 1200: no train is that short and no run that quick."""
    _refuse_time(text, "a number")
    plain = re.sub(r"[\s']", "", text.translate(_FULL_WIDTH)).replace("\u2212", "-")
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
    """A duration: 450, 0:07:30, 7.5 min, PT7M30S or a spreadsheet's time."""
    if isinstance(text, TimeNumber):
        if not 0 <= float(text) < 1:
            _refuse_time(text, "seconds")
        return round(float(text) * 24 * 3600)
    if re.fullmatch(r"\d{1,3}:\d\d", text):
        raise ValueError(
            f"{text!r} may be minutes or hours. Write seconds, or all three parts, as in 0:07:30"
        )
    for form in _DURATIONS:
        if match := form.fullmatch(text.lower()):
            hours, minutes, rest = (float(part.replace(",", ".")) for part in match.groups("0"))
            return round(min(hours * 3600 + minutes * 60 + rest, YEAR_S))
    # Nobody times a run to a thousandth of a second, so 10.800 is three hours.
    value = number(re.sub(r"^(\d\d)[.,](\d{3}) ?$", r"\1\2", text.removesuffix("s")), 0, YEAR_S)
    if 0 < value < 0.5:
        raise ValueError(f"{text[:40]!r} is less than a second. Write seconds, or format the cell as a time")
    return round(value)


def metres(text: str) -> float:
    _refuse_time(text, "metres")
    return number(text.removesuffix("m"), 0.001, 100_000)


def flag(text: str) -> bool:
    word = folded(text).removesuffix("0") if text.endswith(".0") else folded(text)
    if word not in _YES and word not in _NO and text not in _TICKS:
        raise ValueError(f"{text[:40]!r} is neither yes nor no")
    return word not in _NO


@lru_cache(maxsize=1024)
def train_kind(text: str) -> TrainKind | None:
    """None if its words do not say, or say both."""
    if folded(text) in _KIND_CODES:
        return _KIND_CODES[folded(text)]
    parts = [folded(text), *map(folded, re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text[:200]))]
    forms = {form for part in parts for form in (part, part.removesuffix("s"), _TRAIN_ENDING.sub("", part))}
    if forms & _NEGATIONS:
        return None
    if forms & _FREIGHT or any(_FREIGHT_COMPOUND.search(part) for part in parts):
        return None if forms & (_PASSENGER | _FIXED) else "freight"
    # "Express coal" is no passenger train, so these words count only by themselves.
    alone = {parts[0], parts[0].removesuffix("s"), _TRAIN_ENDING.sub("", parts[0])}
    return "passenger" if forms & _PASSENGER or alone & (_SERVICES | _FIXED) else None
