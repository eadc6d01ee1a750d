"""Applies the tables of sections, which may list any few of them in any order."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from app.formats.common.shortest_paths import Ends
from app.formats.draft import DraftCall, ImportDraft, file_fault, segment_between
from app.formats.infer_network.double_track import continued
from app.formats.infer_network.usage import in_track_order, new_track_ids
from app.formats.layout_tables import SectionRow
from app.formats.normalise.place_names import PlaceNames
from app.railway.network import Location, Segment, SegmentTrack

# A run: where it starts, and the call that it leads to, which names its track.
_Run = tuple[str, DraftCall]


def match_sections(draft: ImportDraft, names: PlaceNames) -> None:
    """Fill `draft.sections`, with the timetable's ids for their ends."""
    by_file: dict[str, set[str]] = defaultdict(set)
    for given in draft.section_rows:
        row = replace(given, start=names.find(given.start), end=names.find(given.end))
        ends = frozenset((row.start, row.end))
        by_file[row.label] |= ends
        first = draft.sections.get(ends, row)
        if row.start == row.end:
            message = f"it joins {row.start!r} to itself. Name two different locations."
            draft.fault(file_fault("segment_loop", message, row.label, row.row))
        elif replace(row, start=first.start, end=first.end) != first:
            message = (
                f"the section between {row.start!r} and {row.end!r} has other values in {first.label}, row "
                f"{first.row}. One row serves both directions: keep one."
            )
            draft.fault(file_fault("duplicate_segment", message, row.label, row.row))
        else:
            draft.sections[ends] = first
            if row.line is not None:
                draft.lines.setdefault(row.line, set()).update(ends)
    # What does not connect with the timetable's railway is of no use to it.
    joined = continued({frozenset((id_,)) for id_ in names.visited}, draft.sections)
    draft.sections = {
        ends: draft.sections[ends] for ends in sorted(joined & draft.sections.keys(), key=sorted)
    }
    for label, ends_named in by_file.items():
        names.warn_of_unknown(label, ends_named, "They were added where their sections join the railway.")


def lay_sections(draft: ImportDraft) -> None:
    """Make segments of the sections, once the trains have all their calls."""
    if not draft.sections:
        return
    runs: dict[Ends, list[_Run]] = defaultdict(list)
    for train in draft.trains:
        for before, call in pairwise(train.calls):
            runs[frozenset((before.location, call.location))].append((before.location, call))
    for row in _single_sections(draft, runs).values():
        ends = frozenset((row.start, row.end))
        for id_ in (row.start, row.end):
            draft.describe(Location(id=id_))
        segment = draft.segments.get(ends) or segment_between(row.start, row.end)
        given = {"blocks": row.blocks, "headway_s": row.headway_s}
        segment = segment.model_copy(
            update={name: value for name, value in given.items() if value is not None}
        )
        if row.tracks is not None:
            tracks = _tracks(segment, row, runs.get(ends, ()), draft)
            segment = segment.model_copy(update={"tracks": tracks, "inferred": None})
        draft.segments[ends] = segment
        draft.sections[ends] = row


def _single_sections(draft: ImportDraft, runs: Mapping[Ends, Sequence[_Run]]) -> dict[Ends, SectionRow]:
    """A row for two places that have others between them stands for each section on the way."""
    routes = Counter(tuple(call.location for call in train.calls) for train in draft.trains)
    rows, stretches = {}, []
    for ends, row in draft.sections.items():
        way = None if ends in runs or ends in draft.segments else _usual_way(row, routes)
        if way and any(frozenset(pair) not in draft.sections for pair in pairwise(way)):
            stretches.append((way, row))
        else:
            rows[ends] = row
    # The row that says the most about a section is the one for the shortest stretch.
    for way, row in sorted(stretches, key=lambda stretch: len(stretch[0])):
        for start, end in pairwise(way):
            rows.setdefault(frozenset((start, end)), replace(row, start=start, end=end))
        draft.lines.get(row.line or "", set()).update(way)
        message = f"{row.label}, row {row.row}, was taken for each section on the way {', '.join(way[:100])}."
        draft.assume("stretch_assumed", message, location=row.start)
    return rows


def _usual_way(row: SectionRow, routes: Mapping[tuple[str, ...], int]) -> tuple[str, ...] | None:
    ways = Counter[tuple[str, ...]]()
    for route, trains in routes.items():
        if row.start in route and row.end in route:
            first, last = route.index(row.start), route.index(row.end)
            ways[route[first : last + 1] if first < last else route[last : first + 1][::-1]] += trains
    return max(ways, key=lambda way: (ways[way], way), default=None)


def _tracks(
    segment: Segment, row: SectionRow, runs: Sequence[_Run], draft: ImportDraft
) -> tuple[SegmentTrack, ...]:
    count = row.tracks or 1
    if len(segment.tracks) == count:
        return segment.tracks
    entered_from: dict[str, set[str]] = defaultdict(set)
    for start, call in runs:
        if call.segment_track is not None:
            entered_from[call.segment_track].add(start)
    if len(entered_from) > count:
        message = (
            f"{row.label}, row {row.row}: trains name {len(entered_from)} tracks between {row.start} and "
            f"{row.end}, where the table has {count}. The table counts, and they were put on its tracks."
        )
        draft.warn_capped("tracks_not_listed", message, segment=segment.id)
    # A second track makes the one that trains named one-way, so they must choose again.
    if len(entered_from) > count or (len(entered_from) == 1 and len(*entered_from.values()) == 2):
        entered_from.clear()
        for _, call in runs:
            call.segment_track = None
    return tuple(_directed(segment, count, entered_from))


def _directed(segment: Segment, count: int, entered_from: Mapping[str, set[str]]) -> Iterator[SegmentTrack]:
    """Half of the tracks for each direction, as nothing says that they are signalled both ways."""
    named, made = in_track_order(entered_from), Counter[str]()
    for id_ in [*named, *new_track_ids(named, count - len(named))]:
        starts = entered_from.get(id_, set())
        direction: Literal["both", "forward", "backward"] = "both"
        if len(starts) == 1 and count > 1:
            direction = "forward" if segment.from_ in starts else "backward"
        elif not starts and min(made["forward"], made["backward"]) < count // 2:
            direction = "forward" if made["forward"] <= made["backward"] else "backward"
        made[direction] += 1
        yield SegmentTrack(id=id_, direction=direction)
