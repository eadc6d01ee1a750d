"""A table of the line: its locations in order, with their tracks and sidings."""

import re
from functools import partial

from app.formats.common import values
from app.formats.draft import segment_between
from app.formats.tables.table import Table, UnknownValueError
from app.railway.network import MAX_TRACKS, Location, SegmentTrack, StationTrack

_count = partial(values.whole, low=1, high=MAX_TRACKS)


def read_line(table: Table) -> None:
    draft = table.draft
    # A bare list of names, such as a railway's register of stations, is in no order of travel.
    in_order = not table.titles.keys() <= {"location", "location_name", "location_kind"}
    draft.whole_network |= in_order
    line, previous = None, None
    for _ in table.rows():
        location = _location(table)
        if (name := table.get("line", values.name)) not in (None, line):
            line, previous = name, None
        fields = _segment_fields(table)
        if location is None:
            continue
        draft.describe(location)
        if line is not None:
            draft.lines.setdefault(line, set()).add(location.id)
        if in_order and previous not in (None, location.id):
            draft.join(segment_between(previous or "", location.id, **fields))
        previous = location.id


def location_kind(text: str) -> str:
    word = values.folded(text)
    if word in ("yard", "marshallingyard"):
        return "yard"
    if word in ("station", "halt", "stop", "junction", "loop", "siding"):
        return "station"
    raise UnknownValueError(f"{text[:40]!r} is not known as station or yard")


def _location(table: Table) -> Location | None:
    fields = {
        "id": table.get("location", values.name, needed=True),
        "name": table.get("location_name", values.name),
        "kind": table.get("location_kind", location_kind),
        "km": table.get("km", partial(values.number, low=-1e6, high=1e6, thousands=False)),
        "tracks": _tracks(table),
    }
    # A location with a faulty cell still counts, or every train that calls there would be blamed too.
    given = {name: value for name, value in fields.items() if value is not None}
    return Location.model_validate(given) if "id" in given else None


def _tracks(table: Table) -> list[StationTrack] | None:
    """The through tracks and then the sidings; None where the row gives neither."""
    through, sidings = table.get("tracks", _count_or_names), table.get("sidings", _count_or_names)
    lengths = table.get("siding_length_m", _lengths) or []
    if through is None and sidings is None and not lengths:
        return None
    through = _names(1 if through is None else through, [])
    sidings = _names(len(lengths) if sidings is None else sidings, through)
    if sidings and len(lengths) not in (0, 1, len(sidings)):
        message = f"it has {len(lengths)} lengths for {len(sidings)} sidings. Give one for all, or one each."
        table.refuse("bad_value", "siding_length_m", message)
    elif len({*through, *sidings}) != len(through + sidings) or len(through + sidings) > MAX_TRACKS:
        table.refuse("bad_value", "tracks", f"a station has at most {MAX_TRACKS} tracks, each named once.")
    if not table.sound:
        return None
    return [StationTrack(id=id_) for id_ in through] + [
        StationTrack(id=id_, hold=True, length_m=lengths[number % len(lengths)] if lengths else None)
        for number, id_ in enumerate(sidings)
    ]


def _count_or_names(text: str) -> int | list[str]:
    if re.fullmatch(r"-?\d{1,2}([.,]0*)?", text):
        return values.whole(text, 0, MAX_TRACKS)
    return [values.name(name) for name in re.split(r"[;/|,\s]+", text) if name]


def _names(given: int | list[str], taken: list[str]) -> list[str]:
    if isinstance(given, list):
        return given
    return [str(n) for n in range(1, given + len(taken) + 1) if str(n) not in taken][:given]


def _lengths(text: str) -> list[float]:
    parts = [text] if re.fullmatch(r"\d[,\s]\d{3}", text) else re.split(r"[;/|\s]+|,(?=\s|\d{3})", text)
    return [values.metres(part) for part in parts if part and part != "0"]


def _segment_fields(table: Table) -> dict[str, object]:
    """Of the segment from the row before to this one."""
    count = table.get("segment_tracks", _count)
    fields = {
        "tracks": count and [SegmentTrack(id=str(number + 1)) for number in range(count)],
        "blocks": table.get("blocks", partial(values.whole, low=1, high=1000)),
        "headway_s": table.get("headway_s", partial(values.whole, low=1, high=24 * 3600)),
    }
    return {name: value for name, value in fields.items() if value is not None}
