"""Where a timetable breaks the separation rule as planned."""

from collections.abc import Iterator

from app.railway.checker.clashes import clash, follows, is_full
from app.railway.checker.occupancy import Occupancy
from app.railway.checker.stays import Place, Stay, meetings
from app.railway.clock import to_time
from app.railway.notice import Notice
from app.railway.timetable import Timetable

# How many of them an upload or a dry run lists among its warnings.
CONFLICTS_SHOWN = 100


def conflicts(timetable: Timetable) -> list[Notice]:
    """One notice for each train that enters a track too close to others, in order of time."""
    crowds = Occupancy(timetable).planned_crowds()
    found = [one for place, stays in crowds for one in _conflicts_among(timetable, place, stays)]
    return [notice for _, notice in sorted(found, key=lambda one: one[0])]


def _conflicts_among(timetable: Timetable, place: Place, stays: list[Stay]) -> Iterator[tuple[int, Notice]]:
    def comes_from(stay: Stay) -> str:
        return timetable.trains[stay.train].planned.route[stay.occupation // 2]

    # Trains that enter in the same second each find the other there; that is one conflict.
    seen = set()
    for stay, others in meetings(stays, place.headway_s):
        if not is_full(place, others):
            others = [other for other in others if not follows(place, stay, other, comes_from)]
        if others and (together := frozenset([stay, *others])) not in seen:
            seen.add(together)
            notice = clash(timetable, place, stay, others, comes_from, stay.entry)
            day = to_time(stay.entry, timetable.zone)
            yield (
                stay.entry,
                notice.model_copy(update={"message": f"On {day.day} {day:%B}, {notice.message}"}),
            )
