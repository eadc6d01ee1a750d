"""Tables of the layout: of stations, with a row for each or for each of its tracks, and of sections."""

from functools import partial
from typing import Any

from app.formats.common import values
from app.formats.layout_tables import ListedTrack, ListedTracks, Offers, SectionRow, StationRow, StationTable
from app.formats.tables import track_cells
from app.formats.tables.table import Table, UnknownValueError
from app.railway.errors import Fault
from app.railway.network import MAX_TRACKS, Location, SegmentTrack

_YARD = {"yard", "marshallingyard", "freightyard", "bangård", "rangerbangård", "ratapiha", "rangierbahnhof"}
_STATION = {
    "station", "halt", "stop", "junction", "loop", "siding", "driftplats", "hållplats", "stasjon",
    "holdeplass", "asema", "liikennepaikka", "seisake", "bahnhof", "haltepunkt",
}  # fmt: skip
_blocks = partial(values.whole, low=1, high=1000)


def read_layout(table: Table) -> None:
    if "location" in table.titles:
        _read_stations(table)
    else:
        _read_sections(table)


def location_kind(text: str) -> str:
    if (word := values.folded(text)) in _YARD | _STATION:
        return "yard" if word in _YARD else "station"
    raise UnknownValueError(f"{text[:40]!r} is not known as station or yard")


def _read_stations(table: Table) -> None:
    by_track = _has_a_row_a_track(table)
    if "siding_length_m" not in table.titles:
        table.rename("length_m", "siding_length_m" if by_track or "sidings" in table.titles else None)
    if "tracks" in table.titles and not table.titles.keys() & {"sidings", "siding_length_m"}:
        message = (
            f"{table.sheet.label} has no column `sidings`, so the stations whose tracks it gives have none."
        )
        table.draft.assume("no_sidings", message)
    rows, line = [], None
    for number in table.rows():
        table.draft.count_calls(1)
        location, doubtful = _location(table), dict[str, Fault]()
        line = table.get("line", values.name) or line
        # A yard has unlimited room, whatever its tracks are.
        is_yard = location is not None and location.kind == "yard"
        tracks = ListedTracks() if is_yard else _one_track(table) if by_track else _tracks(table, doubtful)
        segment = _segment_fields(table)
        # A location with a faulty cell still counts, or every train that calls there would be blamed too.
        if location is not None:
            rows.append(
                StationRow(
                    number, location, line, tracks if table.sound else ListedTracks(), segment, doubtful
                )
            )
    if table.titles.keys() <= {"location", "location_name", "location_kind"}:
        # A bare list of names, such as a railway's register of stations.
        for row in rows:
            table.draft.describe(row.location)
    else:
        table.draft.station_tables.append(StationTable(table.sheet.label, table.titles, rows))


def _has_a_row_a_track(table: Table) -> bool:
    titles = table.titles
    if "track" not in titles:
        return False
    places = list(table.column_texts("location"))
    # In Swedish and Norwegian, one track and several are the same word.
    is_plural = values.folded(titles["track"]) in ("spår", "spor") and len(set(places)) == len(places)
    if is_plural and "tracks" not in titles:
        table.rename("track", "tracks")
    elif "tracks" in titles or not titles.keys() & {"sidings", "siding_length_m", "offers"}:
        table.rename("track", None)
    return "track" in titles


def _location(table: Table) -> Location | None:
    fields = {
        "id": table.get("location", values.name, needed=True),
        "name": table.get("location_name", values.name),
        "kind": table.get("location_kind", location_kind),
        "km": table.get("km", partial(values.number, low=-1e6, high=1e6, thousands=False)),
    }
    given = {name: value for name, value in fields.items() if value is not None}
    return Location.model_validate(given) if "id" in given else None


def _tracks(table: Table, doubtful: dict[str, Fault]) -> ListedTracks:
    through, sidings = (_count_or_names(table, column, doubtful) for column in ("tracks", "sidings"))
    lengths, offers = table.get("siding_length_m", track_cells.lengths), _offers(table)
    if sidings is None and (lengths or through is not None):
        sidings = [None] * len(lengths or ())
    if sidings is None:
        return ListedTracks(offers=offers)
    names = [name for name in (*(through or ()), *sidings) if name is not None]
    total = len(through or ()) + len(sidings)
    if sidings and lengths == []:
        table.refuse(
            "bad_value", "siding_length_m", "it gives the sidings no length. Write metres, or nothing."
        )
    elif sidings and lengths and len(lengths) not in (1, len(sidings)):
        message = f"it has {len(lengths)} lengths for {len(sidings)} sidings. Give one for all, or one each."
        table.refuse("bad_value", "siding_length_m", message)
    elif len(set(names)) != len(names) or total > MAX_TRACKS or _may_be_counts(through, sidings):
        column = "sidings" if sidings else "tracks"
        message = (
            f"a station has at most {MAX_TRACKS} tracks, each named once. `tracks` leaves the sidings out."
        )
        table.refuse("bad_value", column, message)
    return ListedTracks(
        # No station is without tracks, so 0 through tracks and no sidings say only that nothing can wait.
        through=None if through is None or not total else tuple(map(ListedTrack, through)),
        sidings=tuple(
            ListedTrack(id_, lengths[number % len(lengths)] if lengths else None)
            for number, id_ in enumerate(sidings)
        ),
        offers=offers,
    )


def _may_be_counts(through: list[str | None] | None, sidings: list[str | None]) -> bool:
    """Beside two through tracks, sidings `2-3` are more likely "two or three" than a second track 2."""
    numbered = {str(number) for number, name in enumerate(through or (), 1) if name is None}
    return not numbered.isdisjoint(sidings)


def _count_or_names(table: Table, column: str, doubtful: dict[str, Fault]) -> list[str | None] | None:
    """One item a track: its name, or None."""
    given = table.get(column, track_cells.count_or_names)
    if given is None:
        text = table.text(column)
        # Where sidings are all that a table gives, a dash is its way to say none.
        is_dash = bool(text) and not any(map(str.isalnum, text)) and "tracks" not in table.titles
        return [] if is_dash or track_cells.says_none(text) else None
    if isinstance(given, int):
        return [None] * given
    for word in given:
        if not track_cells.is_track_name(word):
            doubtful[word] = table.fault("bad_value", column, track_cells.not_a_track(word))
    return [*given]


def _one_track(table: Table) -> ListedTracks:
    id_, length_m = (
        table.get("track", values.name, needed=True),
        table.get("siding_length_m", track_cells.length),
    )
    track = (ListedTrack(id_, length_m, _offers(table)),)
    is_siding = table.get("sidings", values.flag) if "sidings" in table.titles else length_m is not None
    if "sidings" not in table.titles and "siding" not in table.titles.get("siding_length_m", "").casefold():
        message = "with a row a track, say which are sidings: add a column `siding`, with yes or no."
        table.draft.ask_once(table.fault("missing_column", "track", message), table.sheet.label)
    return ListedTracks(sidings=track) if is_siding else ListedTracks(through=track, sidings=())


def _offers(table: Table) -> Offers:
    """An empty cell is unknown, and lets any train use the track. `none` lets no train that has needs."""
    return () if track_cells.says_none(table.text("offers")) else table.get("offers", values.words)


def _segment_fields(table: Table) -> dict[str, Any]:
    count = table.get("segment_tracks", track_cells.segment_tracks)
    fields = {
        "tracks": count and [SegmentTrack(id=str(number + 1)) for number in range(count)],
        "blocks": table.get("blocks", _blocks),
        "headway_s": table.get("headway_s", _headway),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _headway(text: str) -> int:
    return values.whole(str(values.seconds(text)), 1, 24 * 3600)


def _read_sections(table: Table) -> None:
    for column in ("tracks", "track"):
        table.rename(column, None if "segment_tracks" in table.titles else "segment_tracks")
    for number in table.rows():
        table.draft.count_calls(1)
        start, end = (table.get(column, values.name, needed=True) or "" for column in ("from", "to"))
        section = SectionRow(
            start=start,
            end=end,
            tracks=table.get("segment_tracks", track_cells.segment_tracks),
            offers=_offers(table),
            blocks=table.get("blocks", _blocks),
            headway_s=table.get("headway_s", _headway),
            line=table.get("line", values.name),
            label=table.sheet.label,
            row=number,
        )
        if table.sound:
            table.draft.section_rows.append(section)
