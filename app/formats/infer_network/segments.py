"""The least tracks and blocks of a segment that its traffic needs."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

from app.formats.infer_network.double_track import meets
from app.formats.infer_network.usage import SegmentUse, in_track_order, most_at_once, new_track_ids
from app.railway.network import MAX_TRACKS, Segment, SegmentTrack

# The longest of these that the planned traffic keeps; the last is the least that is assumed.
_HEADWAYS = (120, 60, 30)
_ONE_EACH_WAY = (SegmentTrack(id="1", direction="forward"), SegmentTrack(id="2", direction="backward"))


def infer_segment(segment: Segment, runs: Sequence[SegmentUse], is_double: bool) -> Segment:
    """Fill in whichever of tracks, headway and blocks the segment does not have."""
    given = segment.model_fields_set
    inferred = segment.inferred if segment.tracks else True
    if is_double and not segment.tracks and not any(meets(runs)) and not any(run.track for run in runs):
        segment = segment.model_copy(update={"tracks": _ONE_EACH_WAY})
    on_track = _spread(runs, segment)
    tracks = segment.tracks or _tracks(on_track, segment)
    headway_s = segment.headway_s if "headway_s" in given else _headway(list(on_track.values()))
    most = max((most_at_once(on, headway_s) for on in _by_direction(on_track)), default=1)
    blocks = segment.blocks if "blocks" in given else min(most, 1000)
    return segment.model_copy(
        update={"tracks": tracks, "headway_s": headway_s, "blocks": blocks, "inferred": inferred}
    )


def _spread(runs: Sequence[SegmentUse], segment: Segment) -> dict[str, list[SegmentUse]]:
    """Put each run on the first track that takes it. Only trains that meet or overtake call for another."""
    named = in_track_order({run.track for run in runs if run.track})
    if runs and not (named or segment.tracks) and all(map(_takes, runs, runs[1:])):
        return {"1": list(runs)}
    ids = [track.id for track in segment.tracks] or [*named, *new_track_ids(named, MAX_TRACKS)][:MAX_TRACKS]
    sides = _sides(runs, ids, segment)
    on_track: dict[str, list[SegmentUse]] = defaultdict(list, {id_: [] for id_ in named})
    for run in runs:
        track = run.track or _first_free(run, ids, sides, on_track)
        if sides:
            sides.setdefault(track, run.start)
        on_track[track].append(run)
    return {id_: on_track[id_] for id_ in [*ids, *named] if id_ in on_track}


def _first_free(
    run: SegmentUse, ids: Sequence[str], sides: dict[str, str], on_track: dict[str, list[SegmentUse]]
) -> str:
    """Or, if none is free, the first for its direction."""
    start = run.start
    for id_ in ids:
        if sides.get(id_, start) == start and (not (there := on_track.get(id_)) or _takes(there[-1], run)):
            return id_
    return next((id_ for id_ in ids if sides.get(id_, start) == start), ids[0])


def _sides(runs: Sequence[SegmentUse], ids: Sequence[str], segment: Segment) -> dict[str, str]:
    """The end that each track is entered from, if trains meet on the segment or its tracks say so."""
    ends = {"forward": segment.from_, "backward": segment.to}
    sides = {track.id: ends[track.direction] for track in segment.tracks if track.direction != "both"}
    if sides or len(ids) < 2 or not any(meets(runs)):
        return sides
    sides = {run.track: run.start for run in runs if run.track}
    for end in (segment.from_, segment.to):
        if end not in sides.values() and (spare := next((id_ for id_ in ids if id_ not in sides), None)):
            sides[spare] = end
    return sides


def _takes(last: SegmentUse, run: SegmentUse) -> bool:
    # Times that merely touch come from rounding. A track that is not there would be the worse mistake.
    return run.entry >= last.exit or (
        run.start == last.start and run.entry > last.entry and run.exit > last.exit
    )


def _tracks(on_track: dict[str, list[SegmentUse]], segment: Segment) -> tuple[SegmentTrack, ...]:
    starts = {id_: {run.start for run in runs} for id_, runs in on_track.items()} or {"1": set()}
    both_ways = len(starts) > 1 and len(set().union(*starts.values())) == 2
    tracks = []
    for id_, used_from in list(starts.items())[:MAX_TRACKS]:
        direction: Literal["both", "forward", "backward"] = "both"
        if both_ways and len(used_from) == 1:
            direction = "forward" if segment.from_ in used_from else "backward"
        tracks.append(SegmentTrack(id=id_, direction=direction))
    return tuple(tracks)


def _headway(tracks: Sequence[list[SegmentUse]]) -> int:
    gaps = [
        run.entry - last.exit
        if run.start != last.start
        else min(run.entry - last.entry, run.exit - last.exit)
        for runs in tracks
        for last, run in pairwise(runs)
        if run.entry - last.exit < _HEADWAYS[0]
    ]
    least = min(gaps, default=_HEADWAYS[0])
    return next((headway for headway in _HEADWAYS if headway <= least), _HEADWAYS[-1])


def _by_direction(on_track: dict[str, list[SegmentUse]]) -> list[list[SegmentUse]]:
    groups = defaultdict(list)
    for id_, runs in on_track.items():
        for run in runs:
            groups[id_, run.start].append(run)
    return list(groups.values())
