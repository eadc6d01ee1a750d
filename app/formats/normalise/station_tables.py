"""Applies the tables of locations. Each is a line, in order of travel, or any few stations in any order."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from app.formats.common.shortest_paths import ShortestPaths
from app.formats.common.values import track_spelling
from app.formats.draft import ImportDraft, file_fault, segment_between
from app.formats.layout_tables import ListedTracks, StationRow, StationTable
from app.formats.normalise.place_names import PlaceNames
from app.railway.network import MAX_TRACKS

# Only a line has the first of these. The second suggest one, but a list of stations may have them too.
_OF_A_LINE, _LIKE_A_LINE = {"segment_tracks", "blocks"}, {"km", "line", "headway_s"}


def apply_station_tables(draft: ImportDraft, names: PlaceNames) -> None:
    tables = draft.station_tables
    for table in tables:
        exact = {row.location.id for row in table.rows}
        for row in table.rows:
            id_ = names.find(row.location.id, exact)
            # The trains may go by the names that the table gives its codes.
            if id_ not in names.known and (named := names.find(row.location.label, exact)) in names.visited:
                id_ = named
            row.location = row.location.model_copy(update={"id": id_})
    _check_doubtful(draft)
    lines = _lines(draft, names)
    # Stations come last, so that they correct a line.
    for table in lines:
        _apply_line(table, draft)
    seen: dict[str, tuple[StationTable, StationRow]] = {}
    for table in (table for table in tables if not any(table is line for line in lines)):
        _apply_stations(table, seen, draft)
        with_tracks = (
            row.location.id
            for row in table.rows
            if row.tracks != ListedTracks() or row.location.kind == "yard"
        )
        reached = {end for row in draft.section_rows for end in (row.start, row.end)}
        names.warn_of_unknown(table.label, set(with_tracks) - reached, "Those rows change nothing.")


def _check_doubtful(draft: ImportDraft) -> None:
    rows = [row for table in draft.station_tables for row in table.rows if row.doubtful]
    calls = (call for train in draft.trains for call in train.calls) if rows else ()
    named = {(call.location, track_spelling(call.track)) for call in calls if call.track}
    for row in rows:
        unknown = [
            it for word, it in row.doubtful.items() if (row.location.id, track_spelling(word)) not in named
        ]
        if unknown:
            draft.fault(unknown[0])
            row.tracks = ListedTracks()


def _lines(draft: ImportDraft, names: PlaceNames) -> list[StationTable]:
    """The tables that are lines: by their columns, or because all trains can run along them."""
    tables = [table for table in draft.station_tables if "track" not in table.columns]
    certain = [table for table in tables if table.columns.keys() & _OF_A_LINE]
    likely = [table for table in tables if table.columns.keys() & (_OF_A_LINE | _LIKE_A_LINE)]
    if draft.section_rows:
        return certain
    # Beside a network that is written out, a table of nothing but tracks is there to correct it.
    possible = likely if certain or draft.whole_network else tables
    for lines in (possible, likely):
        if len(lines) == len(certain) or (objection := _objection(lines, draft, names)) is None:
            return lines
    for table in likely:
        if not table.columns.keys() & _OF_A_LINE:
            message = (
                f"{table.label} was read as a list of stations, and not as a line in order, as {objection}."
            )
            draft.warn("not_a_line", message)
    return certain


def _neighbours(table: StationTable) -> Iterator[tuple[StationRow, StationRow]]:
    for before, row in pairwise(table.rows):
        if before.line == row.line and before.location.id != row.location.id:
            yield before, row


def _objection(tables: Sequence[StationTable], draft: ImportDraft, names: PlaceNames) -> str | None:
    """Why the trains cannot be running along these tables' rows, if they cannot."""
    listed = {row.location.id for table in tables for row in table.rows}
    is_ordered = all(table.columns.keys() & (_OF_A_LINE | _LIKE_A_LINE) for table in tables)
    # A line need not have the places that a cut leaves out.
    is_cut = is_ordered and (draft.options.lines or draft.options.around)
    if not is_cut and (lacking := names.visited - listed):
        return f"it lacks {min(lacking)!r}"
    pairs = [(a.location.id, b.location.id) for table in tables for a, b in _neighbours(table)]
    ways = ShortestPaths(dict.fromkeys(map(frozenset, pairs), 1))
    routes = {tuple(c.location for c in train.calls if c.location in listed): train for train in draft.trains}
    for route, train in routes.items():
        whole = list(route[:1])
        for start, end in pairwise(route):
            if (way := ways.shortest(start, end)) is None:
                return f"no way leads from {start!r} to {end!r} in it"
            whole += way[1:]
        if len(whole) - len(set(whole)) > len(route) - len(set(route)):
            return f"train {train.number!r} would have to turn back in that order"
    if is_ordered:
        return None
    # With nothing else to go by, every two rows in a row must be neighbours that some train shows.
    together = {frozenset(pair) for route in routes for pair in pairwise(route)}
    for table in tables:
        visited = [row.location.id for row in table.rows if row.location.id in names.visited]
        for pair in pairwise(visited):
            if frozenset(pair) not in together:
                return f"no train runs from {pair[0]!r} to {pair[1]!r}"
    return None


def _apply_line(table: StationTable, draft: ImportDraft) -> None:
    draft.whole_network = True
    for row in table.rows:
        id_ = row.location.id
        draft.describe(row.location)
        if row.line is not None:
            draft.lines.setdefault(row.line, set()).add(id_)
        if row.tracks != ListedTracks() and id_ not in draft.exact:
            draft.listed_tracks[id_] = replace(row.tracks, binding=True)
    for before, row in _neighbours(table):
        draft.join(segment_between(before.location.id, row.location.id, **row.segment))
    if any(row.location.id in draft.exact for row in table.rows):
        message = (
            f"{table.label} is a table of the line, and the network in JSON overrides it. To correct "
            "that network, give only `location`, `tracks`, `sidings` and their lengths."
        )
        draft.warn("line_overridden", message)


def _apply_stations(
    table: StationTable, seen: dict[str, tuple[StationTable, StationRow]], draft: ImportDraft
) -> None:
    """`seen` has the row that gave each station's tracks, in the tables before."""
    for row in sorted(_joined(table, draft), key=lambda row: row.location.id):
        id_, given = row.location.id, row.location.model_dump(exclude_unset=True)
        if row.location.kind == "yard":
            given["inferred"] = None
        if "headway_s" in row.segment:
            given["headway_s"] = row.segment["headway_s"]
        draft.describe(row.location)
        draft.locations[id_] = draft.locations[id_].model_copy(update=given)
        if row.line is not None:
            draft.lines.setdefault(row.line, set()).add(id_)
        if row.tracks == ListedTracks():
            continue
        first_table, first = seen.setdefault(id_, (table, row))
        if first.tracks != row.tracks:
            message = (
                f"{id_!r} has other tracks in {first_table.label}, row {first.row}. Keep one of the rows."
            )
            draft.fault(file_fault("duplicate_id", message, table.label, row.row, location=id_))
        draft.listed_tracks[id_] = row.tracks


def _joined(table: StationTable, draft: ImportDraft) -> Iterator[StationRow]:
    """The rows; or, where each is a track, one for each station."""
    if "track" not in table.columns:
        yield from table.rows
        return
    by_station: dict[str, list[StationRow]] = defaultdict(list)
    for row in table.rows:
        by_station[row.location.id].append(row)
    for id_, rows in by_station.items():
        through = {track for row in rows for track in row.tracks.through or ()}
        sidings = {track for row in rows for track in row.tracks.sidings or ()}
        ids = {track_spelling(track.id or "") for track in through | sidings}
        if len(ids) != len(through) + len(sidings) or len(ids) > MAX_TRACKS:
            message = f"{id_!r} has a track on two rows that differ, or more than {MAX_TRACKS} tracks."
            draft.fault(
                file_fault("duplicate_id", message, table.label, rows[-1].row, table.columns["track"])
            )
        elif ids:
            ordered = [tuple(sorted(it, key=lambda t: (len(t.id or ""), t.id))) for it in (through, sidings)]
            rows[0].tracks = ListedTracks(ordered[0] or None, ordered[1])
        for row in rows[1:]:
            rows[0].location = rows[0].location.model_copy(update=row.location.model_dump(exclude_unset=True))
        yield rows[0]
