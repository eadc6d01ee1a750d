"""Cuts a large timetable down to some lines, or to the surroundings of one location."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from app.formats.common.shortest_paths import ShortestPaths
from app.formats.draft import DraftTrain, ImportDraft
from app.formats.normalise.interpolation import running_times
from app.railway.errors import Fault, InputError, did_you_mean


def cut(draft: ImportDraft) -> None:
    options = draft.options
    if not options.lines and options.around is None:
        return
    ways = ShortestPaths(dict.fromkeys(draft.segments, 600.0) | running_times(draft.trains))
    kept = {location for line in options.lines for location in _line(line, ways, draft)}
    if options.around is not None:
        _check_known(options.around, "around", ways)
        kept |= ways.reach(options.around, options.within_s).keys()
        kept.update(neighbour for neighbour, _ in ways.neighbours[options.around])
    termini = {c.location for t in draft.trains if t.kind == "freight" for c in (t.calls[0], t.calls[-1])}
    termini.update(id_ for id_, location in draft.locations.items() if location.kind == "yard")
    termini.update(draft.likely_yards)
    before = len(draft.trains)
    draft.trains = [piece for train in draft.trains for piece in _pieces(train, kept, termini)]
    kept.update(call.location for train in draft.trains for call in train.calls)
    draft.segments = {ends: segment for ends, segment in draft.segments.items() if ends <= kept}
    draft.locations = {id_: location for id_, location in draft.locations.items() if id_ in kept}
    message = (
        f"Cut to {len(kept)} locations, with {len(draft.trains)} trains of {before}. A train that enters the "
        "area starts at its edge, where it is taken to be able to wait."
    )
    draft.assume("area_cut", message)


def _line(name: str, ways: ShortestPaths, draft: ImportDraft) -> set[str]:
    if name in draft.lines:
        return draft.lines[name]
    stops = [stop.strip() for stop in name.split("..")]
    if len(stops) < 2:
        hint = did_you_mean(name, draft.lines) or " Write a stretch as FROM..TO, with two locations."
        message = f"lines: the files name no line {name!r}.{hint}"
        raise InputError(Fault(code="unknown_line", message=message, field="lines"))
    locations = set()
    for start, end in pairwise(stops):
        _check_known(start, "lines", ways)
        _check_known(end, "lines", ways)
        if (way := ways.shortest(start, end)) is None:
            message = f"lines: no way leads from {start!r} to {end!r}."
            raise InputError(Fault(code="unknown_line", message=message, field="lines"))
        locations.update(way)
    return locations


def _check_known(location: str, option: str, ways: ShortestPaths) -> None:
    if location not in ways.neighbours:
        message = (
            f"{option}: the timetable has no location {location!r}.{did_you_mean(location, ways.neighbours)}"
        )
        raise InputError(Fault(code="unknown_location", message=message, field=option, location=location))


def _pieces(train: DraftTrain, kept: set[str], termini: set[str]) -> Iterator[DraftTrain]:
    calls = train.calls
    for inside, group in groupby(range(len(calls)), lambda index: calls[index].location in kept):
        indices = list(group)
        first, last = indices[0], indices[-1]
        if not inside or first == last:
            continue
        # A freight train that only passes a yard must not seem to end there, or a closure would stop it.
        if train.kind == "freight":
            while first > 0 and calls[first].location in termini:
                first -= 1
            while last < len(calls) - 1 and calls[last].location in termini:
                last += 1
        yield replace(train, calls=calls[first : last + 1])
