"""From a text file's bytes to its text, whatever it was saved as."""

import codecs
import re
import unicodedata
from typing import Any

import charset_normalizer

from app.formats.draft import ImportDraft, file_fault
from app.formats.files import File, Unpacker, read_json
from app.formats.options import ImportOptions
from app.railway.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The Windows code page of each region that does not use the western one, by its time zones' cities.
_REGIONS = {
    "cp1250": "Warsaw Prague Bratislava Budapest Ljubljana Zagreb Sarajevo Belgrade Bucharest Tirane",
    "cp1251": "Moscow Minsk Kyiv Kiev Sofia Skopje",
    "cp1253": "Athens",
    "cp1254": "Istanbul",
    "cp1257": "Tallinn Riga Vilnius",
}
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]{1,40})""")
_WORD = re.compile(r"[A-Za-z]?[^\x00-\x7f]{1,40}[A-Za-z]?")
_SIGNS = "\xa0\u2013\u2014\u2018\u2019\u201c\u201d\xb4\xb0\xbd\xa9\xb7\u20ac"


def decode(data: bytes, label: str, draft: ImportDraft) -> str:
    """Unicode is recognised by itself. Anything else is read as the user or the file says, or is guessed."""
    if encoding := _unicode_form(data):
        return _decoded(data, encoding, label)
    try:
        return data.decode()
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
    if draft.options.encoding:
        return _decoded(data, draft.options.encoding, label)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decoded(data, declared[1].decode(), label)
    return _guessed(data, label, draft)


def as_utf8(file: File) -> bytes:
    """Gzipped or not, and in any encoding."""
    return decode(Unpacker().unpack(file), file.label, ImportDraft(ImportOptions())).encode()


def read_any_json(file: File) -> Any:
    return read_json(as_utf8(file), file.label)


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None


def _decoded(data: bytes, encoding: str, label: str) -> str:
    try:
        if codecs.lookup(encoding).name in (
            "punycode",
            "idna",
            "utf-7",
            "unicode-escape",
            "raw-unicode-escape",
        ):
            raise LookupError(encoding)
        return data.decode(encoding).lstrip("\ufeff")
    except LookupError:
        message, row = f"{encoding!r} is not a known encoding. Give `encoding`, such as cp1252.", None
    except UnicodeError as error:
        row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        message = f"the text is not valid {encoding}. Save the file again as UTF-8, or give its `encoding`."
    raise InputError(file_fault("bad_encoding", message, label, row, field="encoding"))


def _guessed(data: bytes, label: str, draft: ImportDraft) -> str:
    if b"\0" in data[:4096]:
        message = "this is not a timetable in a known format: JSON, CSV, TSV, xlsx, ods, xls or railML 2."
        raise InputError(file_fault("unknown_format", message, label))
    city = (draft.options.timezone or "").rpartition("/")[2]
    usual = next((page for page, cities in _REGIONS.items() if city in cities.split()), "cp1252")
    pages = (
        [usual] if _reads_well(data, usual) else [p for p in ("cp850", "mac_roman") if _reads_well(data, p)]
    )
    if len(pages) != 1:
        likely = pages or [match.encoding for match in charset_normalizer.from_bytes(data[:100_000])][:3]
        first = re.search(rb"[\x80-\xff]", data)
        message = (
            "the text is not UTF-8, and its code page cannot be told for sure. Save the file as UTF-8, "
            f"or give `encoding` (perhaps {' or '.join(likely or [usual])})."
        )
        row = data.count(b"\n", 0, first.start() if first else 0) + 1
        raise InputError(file_fault("bad_encoding", message, label, row, field="encoding"))
    message = f"{label} is not UTF-8, and was read as {pages[0]}. If names look wrong, give `encoding`."
    draft.assume("encoding_guessed", message)
    return data.decode(pages[0])


def _reads_well(data: bytes, page: str) -> bool:
    """Whether the letters beyond ASCII make words. Statistics go wrong on as few as a timetable has."""
    try:
        text = data.decode(page)
    except UnicodeDecodeError:
        return False
    return all(_is_word(word) for word in set(_WORD.findall(text, 0, 5_000_000)))


def _is_word(word: str) -> bool:
    letters = [c for c in word if not c.isascii() and c not in _SIGNS]
    if not all(unicodedata.category(c) in ("Ll", "Lu") and c not in "\u0192\xb5" for c in letters):
        return False
    # Another alphabet read as a Latin one gives long runs of accents, and capitals inside words.
    accents = sum(unicodedata.name(c).startswith("LATIN") for c in letters)
    cases = "".join("A" if c.isupper() else "a" if c.islower() else " " for c in word)
    return accents < 4 and "aA" not in cases and "AAa" not in cases
