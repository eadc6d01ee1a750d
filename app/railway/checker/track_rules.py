"""The rules on which track one train takes, and for how long."""

from collections.abc import Iterator

from app.railway.checker.train_under_check import TrainUnderCheck
from app.railway.network import Location, Place, Segment, StationTrack
from app.railway.notice import Notice
from app.railway.wording import listed


def track_allowed(journey: TrainUnderCheck) -> Iterator[Notice]:
    for occupation in journey.off_planned_track:
        track, place = journey.tracks[occupation], journey.place(occupation)
        if journey.happened(occupation) or journey.in_yard(occupation):
            continue
        if all(known.id != track for known in place.tracks):
            ids = ", ".join(known.id for known in place.tracks) or "none"
            fault: str | None = f"but must take one of the tracks there ({ids})"
        elif isinstance(place, Segment):
            fault = _wrong_way(journey, occupation, place)
        else:
            fault = _unsuitable(journey, occupation, place)
        if not fault and (lacking := _lacking(journey, place, track)):
            fault = f"but {lacking}"
        if fault:
            yield journey.on_track("track_allowed", occupation, fault)


def _lacking(journey: TrainUnderCheck, place: Place, track: str | None) -> str | None:
    offers = place.track(track).offers
    missing = [need for need in journey.train.needs if offers is not None and need not in offers]
    return f"that track does not offer {listed(missing)}" if missing else None


def _wrong_way(journey: TrainUnderCheck, run: int, segment: Segment) -> str | None:
    way = "forward" if journey.route[run // 2] == segment.from_ else "backward"
    direction = next(track.direction for track in segment.tracks if track.id == journey.tracks[run])
    return None if direction in ("both", way) else "against that track's direction"


def _unsuitable(journey: TrainUnderCheck, dwell: int, station: Location) -> str | None:
    tracks = {track.id: track for track in station.tracks}
    track, planned = tracks[journey.tracks[dwell] or ""], tracks.get(journey.planned_tracks[dwell] or "")
    if journey.train.kind not in track.kinds:
        return f"but that track takes no {journey.train.kind} trains"
    if not journey.stops[(dwell + 1) // 2]:
        return None
    if journey.train.kind == "passenger" and planned and planned.platform and not track.platform:
        return "but it stops there, and that track has no platform"
    too_short = _too_short(journey, track)
    return too_short and f"but it stops there, and {too_short}"


def _too_short(journey: TrainUnderCheck, track: StationTrack) -> str | None:
    length_m = journey.train.length_m
    if length_m is None or track.length_m is None or length_m <= track.length_m:
        return None
    return f"the train is {length_m:g} m long and the track {track.length_m:g} m"


def holding(journey: TrainUnderCheck) -> Iterator[Notice]:
    for dwell, latest in held_dwells(journey):
        if why := _cannot_hold(journey, dwell):
            yield journey.on_track("holding", dwell, f"but must leave by {journey.clock(latest)}: {why}")


def held_dwells(journey: TrainUnderCheck) -> Iterator[tuple[int, int]]:
    """Each dwell in which the train is held, and until when it could stay there without being so."""
    for dwell in journey.prolonged:
        if dwell % 2 == 0 or journey.happened(dwell + 1) or journey.may_last(dwell):
            continue
        latest = journey.times[dwell] + journey.planned_s[dwell]
        if journey.happened(dwell):
            latest = max(latest, journey.problem.fixed_until, journey.planned_times[dwell + 1] or 0)
        on_its_track = journey.tracks[dwell] == journey.planned_tracks[dwell] or journey.in_yard(dwell)
        if (leaving := journey.events[dwell + 1]) is not None and (journey.happened(dwell) or on_its_track):
            latest = max(latest, journey.not_before.get(leaving, 0))
        if journey.times[dwell + 1] > latest:
            yield dwell, latest


def _cannot_hold(journey: TrainUnderCheck, dwell: int) -> str | None:
    call, locations = (dwell + 1) // 2, journey.problem.timetable.network.locations
    location = locations[journey.route[call]]
    closures = [closure for closure in journey.problem.closures if location.id in closure.locations]
    if location.kind == "yard":
        return "a yard with a closure holds no trains" if closures else None
    track = next((track for track in location.tracks if track.id == journey.tracks[dwell]), None)
    named = [hold.track for hold, at in journey.decided_holds if at == call]
    if track is None or (track.id not in named and not track.hold):
        return "no train may be held on that track"
    if track.id not in named and any(closure.parts for closure in closures):
        return "no part of a closed yard holds trains"
    if track.id not in named and track.hold_toward not in (None, journey.route[call + 1]):
        toward = locations.get(track.hold_toward or "")
        return f"that track holds only trains toward {toward.label if toward else track.hold_toward}"
    return _too_short(journey, track) or _lacking(journey, location, track.id)


def blockage(journey: TrainUnderCheck) -> Iterator[Notice]:
    problem, times = journey.problem, journey.times
    used = set(journey.tracks) if problem.blockages else set()
    for blocked in problem.blockages:
        if blocked.track not in used or times[-1] < blocked.start or times[0] >= blocked.end:
            continue
        for occupation in range(0 if blocked.on_segment else 1, len(journey.tracks), 2):
            if journey.tracks[occupation] != blocked.track or journey.place(occupation).id != blocked.place:
                continue
            entry, exit_ = times[occupation : occupation + 2]
            clear = entry >= blocked.end or (entry < blocked.start and exit_ <= blocked.start)
            caught = journey.happened(occupation) and blocked.start <= problem.fixed_until
            if not (clear or caught or journey.happened(occupation + 1)):
                period = f"from {journey.clock(blocked.start)} until {journey.clock(blocked.end)}"
                yield journey.on_track("blockage", occupation, f"but that track is out of use {period}")
