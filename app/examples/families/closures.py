"""Finds a closure that is sure to have a plan.

One exists if each interrupted train that is under way can run as planned to a siding that no other train
under way needs afterwards. Every other freight train can then finish its run or stay at its origin, and all
can move on, one by one, when the timetable is over. That plan is a poor one; finding a good one is the task.
"""

from collections.abc import Iterator
from math import inf

from app.examples.families.path_planner import takes
from app.railway.clock import to_time
from app.railway.closure import Closure
from app.railway.occupations import call_of
from app.railway.timetable import Timetable, Train

YARD = "B"
_STEP_S = 5 * 60


def family_closure(timetable: Timetable, earliest: int, hours: float, arrival_gap_s: int) -> Closure:
    """The first closure of yard B, from `earliest` on, that interrupts a train and has a plan."""
    for start in range(earliest, timetable.valid_until, _STEP_S):
        end = start + round(hours * 3600)
        interrupts = any(_is_interrupted(train, start, end) for train in timetable.trains.values())
        if interrupts and refuges(timetable, start, end) is not None:
            period = to_time(start, timetable.zone), to_time(end, timetable.zone)
            return Closure(yard=YARD, start=period[0], end=period[1], arrival_gap_s=arrival_gap_s)
    raise ValueError(f"no closure of {hours} h is sure to have a plan; try another seed")


def refuges(timetable: Timetable, start: int, end: int) -> dict[str, tuple[int, str]] | None:
    """The occupation and siding at which each interrupted train under way can stay; None if one has none."""
    under_way = [t for t in timetable.trains.values() if t.planned.times[0] < start <= t.planned.times[-1]]
    needed_until: dict[tuple[str, str | None], dict[str, float]] = {}
    for train in under_way:
        route, times, tracks = train.planned.route, train.planned.times, train.planned.tracks
        for dwell in range(1, len(tracks), 2):
            needed_until.setdefault((route[call_of(dwell)], tracks[dwell]), {})[train.id] = times[dwell + 1]
    found = {}
    for train in sorted(under_way, key=lambda train: train.planned.times[-1]):
        if not _is_interrupted(train, start, end):
            continue
        for dwell, station, siding in _sidings_ahead(timetable, train, start):
            others = needed_until.setdefault((station, siding), {})
            free_by = train.planned.times[dwell] - timetable.network.locations[station].headway_s
            if all(until <= free_by for other, until in others.items() if other != train.id):
                found[train.id], others[train.id] = (dwell, siding), inf
                break
        else:
            return None
    return found


def _is_interrupted(train: Train, start: int, end: int) -> bool:
    path = train.planned
    return train.kind == "freight" and path.route[-1] == YARD and start <= path.times[-1] < end


def _sidings_ahead(timetable: Timetable, train: Train, now: int) -> Iterator[tuple[int, str, str]]:
    """Nearest the yard first, which leaves the others to the trains behind."""
    path = train.planned
    for dwell in range(len(path.tracks) - 2, 0, -2):
        if path.times[dwell + 1] < now:
            return
        station, toward = path.route[call_of(dwell) : call_of(dwell) + 2]
        for track in timetable.network.locations[station].tracks:
            reachable = path.times[dwell] >= now or path.tracks[dwell] == track.id
            if reachable and takes(track, train.length_m, toward):
                yield dwell, station, track.id
