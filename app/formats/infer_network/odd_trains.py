"""Sets aside the few runs and stays that only another track would explain. They stay as conflicts."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from app.formats.common.shortest_paths import Ends
from app.formats.draft import ImportDraft
from app.formats.infer_network.double_track import continued, double_segments, is_clear, meets, service_of
from app.formats.infer_network.usage import SegmentUse, StationUse, Usage

# Two trains have one path if their times are closer than this, on this many segments or all of one's way.
_SAME_PATH_S, _SAME_PATH_SEGMENTS = 30, 3
# Overtaking shows another track if this many trains do it, or this share of them.
_OVERTAKERS, _OVERTAKING_SHARE = 3, 0.25

# Two runs on one segment, in order of entry.
_Clash = tuple[SegmentUse, SegmentUse]
_Runs = Mapping[Ends, list[SegmentUse]]


def regular_usage(usage: Usage, draft: ImportDraft) -> Usage:
    """The usage without the odd trains' runs and stays. Each pair of trains that clash gets a warning."""
    given = {ends: len(segment.tracks) for ends, segment in draft.segments.items() if segment.tracks}
    crowded = {ends: _crowded(there) for ends, there in usage.runs.items()}
    doubled = _doubled_paths(crowded)
    runs = {ends: _without(usage.runs[ends], [copy for _, copy in doubled[ends]]) for ends in usage.runs}
    crowded = {ends: _without(crowded[ends], [copy for _, copy in doubled[ends]]) for ends in runs}
    met = {ends: list(meets(crowded[ends])) for ends in runs}
    overtaken = {ends: list(_overtakings(crowded[ends])) for ends in runs}
    double, wide = double_segments(runs, met, given), _with_overtaking(runs, overtaken, given)
    reported: dict[Ends, list[_Clash]] = {}
    for ends in runs:
        odd_meets = [] if ends in double else [pair for pair in met[ends] if _may_be_odd(*pair)]
        odd_overtakings = [] if ends in wide else overtaken[ends]
        # Either of the two may be the odd one, so neither is evidence of headways or blocks.
        runs[ends] = _without(runs[ends], [run for pair in odd_meets + odd_overtakings for run in pair])
        if ends not in given:
            reported[ends] = doubled[ends] + odd_overtakings + [it for it in odd_meets if is_clear(*it)]
    _report(reported, draft)
    return replace(usage, runs=runs, stays=_without_copies(usage.stays, doubled), double=double)


def _crowded(runs: list[SegmentUse]) -> list[SegmentUse]:
    """The runs that have company on the segment. Only they can clash, and on most segments they are few."""
    if len(runs) < 2:
        return []
    entries, exits = np.array([run.entry for run in runs]), np.array([run.exit for run in runs])
    joins = entries[1:] < np.maximum.accumulate(np.maximum(exits, entries + _SAME_PATH_S))[:-1]
    return list(compress(runs, (np.append(joins, False) | np.append(False, joins)).tolist()))


def _may_be_odd(first: SegmentUse, second: SegmentUse) -> bool:
    """A run that names its track says that there is one."""
    return first.track is None and second.track is None


def _without(runs: list[SegmentUse], odd: Sequence[SegmentUse]) -> list[SegmentUse]:
    gone = set(map(id, odd))
    return [run for run in runs if id(run) not in gone] if gone else runs


def _doubled_paths(runs: _Runs) -> dict[Ends, list[_Clash]]:
    """The runs of trains that share a path. Where there are four tracks, two may be abreast for a while."""
    abreast = {ends: list(_abreast(there)) for ends, there in runs.items()}
    segments = Counter(_trains(pair) for pairs in abreast.values() for pair in pairs)

    def is_doubled(pair: _Clash) -> bool:
        return segments[_trains(pair)] >= min(
            _SAME_PATH_SEGMENTS, *(len(run.train.calls) - 1 for run in pair)
        )

    return {ends: list(filter(is_doubled, pairs)) for ends, pairs in abreast.items()}


def _trains(pair: _Clash) -> tuple[str, ...]:
    return tuple(sorted(run.train.number for run in pair))


def _abreast(runs: Sequence[SegmentUse]) -> Iterator[_Clash]:
    last: dict[str, SegmentUse] = {}
    for run in runs:
        ahead = last.get(run.start)
        if ahead and _same_times(ahead, run) and ahead.train is not run.train and _may_be_odd(ahead, run):
            yield ahead, run
        else:
            last[run.start] = run


def _same_times(first: SegmentUse | StationUse, second: SegmentUse | StationUse) -> bool:
    return second.entry - first.entry < _SAME_PATH_S and abs(second.exit - first.exit) < _SAME_PATH_S


def _overtakings(runs: Sequence[SegmentUse]) -> Iterator[_Clash]:
    last: dict[str, SegmentUse] = {}
    for run in runs:
        ahead = last.get(run.start)
        if not (ahead and run.entry < ahead.exit and (run.exit <= ahead.exit or run.entry == ahead.entry)):
            last[run.start] = run
        elif _may_be_odd(ahead, run):
            yield ahead, run


def _with_overtaking(
    runs: _Runs, overtaken: Mapping[Ends, Sequence[_Clash]], given: Mapping[Ends, int]
) -> set[Ends]:
    """The segments where enough trains overtake to show a track for it, and those that continue them."""
    timed = {
        ends: pairs
        for ends, there in overtaken.items()
        if (pairs := [pair for pair in there if not any(run.interpolated for run in pair)])
    }
    shown = {ends for ends, tracks in given.items() if tracks > 2}
    for ends, pairs in timed.items():
        # One odd train may overtake many, or be overtaken by many.
        witnesses = min(len({service_of(run.train) for run in side}) for side in zip(*pairs, strict=True))
        if witnesses >= _OVERTAKERS or len(pairs) >= _OVERTAKING_SHARE * len(runs[ends]):
            shown.add(ends)
    return continued(shown, timed)


def _without_copies(
    stays: Mapping[str, list[StationUse]], doubled: Mapping[Ends, Sequence[_Clash]]
) -> dict[str, list[StationUse]]:
    """A train that comes or goes on a doubled path needs no track of its own to repeat another's stay."""
    sharing: dict[str, set[int]] = defaultdict(set)
    for ends, pairs in doubled.items():
        for end in ends:
            sharing[end].update(id(run.train) for pair in pairs for run in pair)
    return {
        id_: list(_distinct(there, sharing[id_])) if sharing[id_] else there for id_, there in stays.items()
    }


def _distinct(stays: Sequence[StationUse], sharing: set[int]) -> Iterator[StationUse]:
    last = None
    for stay in stays:
        if id(stay.train) in sharing:
            if last and _same_times(last, stay) and stay.track in (None, last.track):
                continue
            last = stay
        yield stay


def _report(clashes: Mapping[Ends, Sequence[_Clash]], draft: ImportDraft) -> None:
    """The pairs that clash on the most segments come first."""
    by_trains: dict[tuple[str, ...], list[tuple[SegmentUse, Ends]]] = defaultdict(list)
    for ends, pairs in clashes.items():
        for pair in pairs:
            by_trains[_trains(pair)].append((pair[0], ends))
    for trains, places in sorted(by_trains.items(), key=lambda item: -len(item[1])):
        run, ends = min(places, key=lambda place: place[0].entry)
        (end,) = ends - {run.start}
        further = f", and on {len(places) - 1} more of their segments" if places[1:] else ""
        message = (
            f"{' and '.join(trains)} are in each other's way between {run.start} and {end}{further}. "
            "So few trains do not show another track. If one of them does not run, remove it. "
            "If the track is there, give it in a table of sections."
        )
        draft.warn_capped("odd_trains", message, trains=trains, location=run.start)
