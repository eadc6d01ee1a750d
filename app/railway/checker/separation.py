"""The rule that keeps trains apart, with its waivers for what the timetable or the past already holds."""

from collections.abc import Iterator, Sequence

from app.railway.checker import wording
from app.railway.checker.clashes import clash, follows, is_full
from app.railway.checker.journey import Journey, Survey
from app.railway.checker.stays import Place, Stay, meetings
from app.railway.network import Segment
from app.railway.notice import Notice


def separation(survey: Survey) -> Iterator[Notice]:
    # Two trains that enter in the same second each find the other there; that is one violation.
    found: dict[frozenset[tuple[str, int]], Notice] = {}
    # Stays as planned are waived among themselves, so only the crowds of the plan's own trains matter.
    for place, stays in survey.occupancy.crowds(survey.paths, survey.malformed, survey.problem.now):
        for stay, present in meetings(stays, place.headway_s):
            entered = survey.journey(stay.train).happened(stay.occupation)
            for others, notice in (_leaving if entered else _entering)(survey, place, stay, present):
                found.setdefault(frozenset((one.train, one.occupation) for one in (stay, *others)), notice)
    yield from found.values()


def _entering(
    survey: Survey, place: Place, stay: Stay, present: Sequence[Stay]
) -> Iterator[tuple[Sequence[Stay], Notice]]:
    def comes_from(one: Stay) -> str:
        return survey.journey(one.train).route[one.occupation // 2]

    if is_full(place, present) and not _waived(survey, [stay, *present]):
        others = present
    else:
        close = [other for other in present if not follows(place, stay, other, comes_from)]
        others = [other for other in close if not _waived(survey, [stay, other])]
    if others:
        yield others, clash(survey.problem.timetable, place, stay, others, comes_from, survey.problem.now)


def _waived(survey: Survey, stays: Sequence[Stay]) -> bool:
    """Whether all are as planned, or all are passenger trains as they are due."""
    return any(
        all(mark(survey.journey(stay.train), stay.occupation) for stay in stays)
        for mark in (Journey.as_planned, Journey.as_due)
    )


def _leaving(
    survey: Survey, place: Place, stay: Stay, present: Sequence[Stay]
) -> Iterator[tuple[Sequence[Stay], Notice]]:
    """Trains that were on a track together before `now` need only leave it in order."""
    for other in present:
        if not survey.journey(other.train).happened(other.occupation):
            continue
        lead_s = _lead_s(survey, place, other, stay)
        first, second = (other, stay) if lead_s > 0 else (stay, other)
        apart_s = min(place.headway_s, abs(lead_s))
        if apart_s and second.exit - first.exit < apart_s and not _excused(survey, first, second, apart_s):
            yield [other], _out_of_order(survey, place, first, second, apart_s)


def _lead_s(survey: Survey, place: Place, stay: Stay, other: Stay) -> int:
    """How far a train is ahead of the other, negative if it is behind; 0 if they have no order."""
    ours, theirs = survey.journey(stay.train), survey.journey(other.train)
    if ours.entered_as_planned(stay.occupation) and theirs.entered_as_planned(other.occupation):
        return other.entry + theirs.planned_s[other.occupation] - stay.entry - ours.planned_s[stay.occupation]
    same_way = ours.route[stay.occupation // 2] == theirs.route[other.occupation // 2]
    return other.entry - stay.entry if isinstance(place, Segment) and same_way else 0


def _excused(survey: Survey, first: Stay, second: Stay, apart_s: int) -> bool:
    ahead, behind = survey.journey(first.train), survey.journey(second.train)
    if behind.happened(second.occupation + 1):
        return True
    if ahead.due is None or behind.due is None:
        return False
    return behind.due.times[second.occupation + 1] - ahead.due.times[first.occupation + 1] < apart_s


def _out_of_order(survey: Survey, place: Place, first: Stay, second: Stay, apart_s: int) -> Notice:
    journey = survey.journey(second.train)
    message = (
        f"{second.train} leaves {journey.track_name(second.occupation)} at {journey.clock(second.exit)}, but "
        f"must leave at least {wording.duration(apart_s)} after {first.train}, which shares it and leaves at "
        f"{journey.clock(first.exit)}."
    )
    trains, period = [second.train, first.train], (second.entry, second.exit)
    return wording.notice(
        survey.problem.timetable, "separation", message, trains, place, period, second.track
    )
