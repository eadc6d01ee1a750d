"""Where a timetable breaks the separation rule as planned."""

from collections import defaultdict
from collections.abc import Iterator

from app.railway.checker.clashes import clash, follows, is_full
from app.railway.checker.occupancy import Occupancy, Place, Stay, is_yard, meetings
from app.railway.clock import to_time
from app.railway.network import Segment
from app.railway.notice import Notice
from app.railway.timetable import Timetable


def conflicts(timetable: Timetable) -> list[Notice]:
    """One notice for each train that enters a track too close to others, in order of time."""
    network, occupancy = timetable.network, Occupancy(timetable)
    places: list[Place] = [*network.locations.values(), *network.segments.values()]
    found = [
        one for place in places if not is_yard(place) for one in _conflicts_at(timetable, occupancy, place)
    ]
    return [notice for _, notice in sorted(found, key=lambda one: one[0])]


def _conflicts_at(timetable: Timetable, occupancy: Occupancy, place: Place) -> Iterator[tuple[int, Notice]]:
    def comes_from(stay: Stay) -> str:
        return timetable.trains[stay.train].planned.route[stay.occupation // 2]

    by_track = defaultdict(list)
    for row in occupancy.stays_at((isinstance(place, Segment), place.id)):
        by_track[row[4]].append(row)
    seen = set()
    for stays in by_track.values():
        for stay, others in meetings(stays, place.headway_s):
            if not is_full(place, others):
                others = [other for other in others if not follows(place, stay, other, comes_from)]
            # Trains that enter in the same second each find the other there; that is one conflict.
            together = frozenset([stay, *others])
            if others and together not in seen:
                seen.add(together)
                notice, day = (
                    clash(timetable, place, stay, others, comes_from, stay.entry),
                    to_time(stay.entry, timetable.zone),
                )
                yield (
                    stay.entry,
                    notice.model_copy(update={"message": f"On {day.day} {day:%B}, {notice.message}"}),
                )
