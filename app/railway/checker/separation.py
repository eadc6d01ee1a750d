"""The rule that keeps trains apart, with its waivers for what the timetable or the past already holds."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from app.railway import wording
from app.railway.checker.occupancy import Stay
from app.railway.checker.train_under_check import PlanUnderCheck, TrainUnderCheck
from app.railway.clock import spoken, to_time
from app.railway.network import Place, Segment, blocks_of
from app.railway.notice import Notice
from app.railway.timetable import Timetable

# The location that a stay's train comes from.
ComesFrom = Callable[[Stay], str]

# Trains may be too close if all of them pass the same one of these tests.
_WAIVERS = (TrainUnderCheck.as_planned, TrainUnderCheck.as_passenger, TrainUnderCheck.left_alone)


def separation(plan: PlanUnderCheck) -> Iterator[Notice]:
    # Two trains that enter in the same second each find the other there; that is one violation.
    found: dict[frozenset[tuple[str, int]], Notice] = {}
    # Stays as planned are waived among themselves, so only the crowds of the plan's own trains matter.
    # So are those of the trains that are left alone.
    now = plan.problem.fixed_until
    for place, stays in plan.occupancy.crowds(plan.paths, plan.malformed, plan.left_alone(), now):
        for stay, present in meetings(stays, place.headway_s):
            entered = plan.train(stay.train).happened(stay.occupation)
            for others, notice in (_leaving if entered else _entering)(plan, place, stay, present):
                found.setdefault(frozenset((one.train, one.occupation) for one in (stay, *others)), notice)
    yield from found.values()


def _entering(
    plan: PlanUnderCheck, place: Place, stay: Stay, present: Sequence[Stay]
) -> Iterator[tuple[Sequence[Stay], Notice]]:
    def comes_from(one: Stay) -> str:
        return plan.train(one.train).route[one.occupation // 2]

    if is_full(place, present) and not _waived(plan, [stay, *present]):
        others = present
    else:
        close = [other for other in present if not follows(place, stay, other, comes_from)]
        others = [other for other in close if not _waived(plan, [stay, other])]
    if others:
        yield others, clash(plan.problem.timetable, place, stay, others, comes_from, plan.problem.now)


def _waived(plan: PlanUnderCheck, stays: Sequence[Stay]) -> bool:
    return any(all(waiver(plan.train(stay.train), stay.occupation) for stay in stays) for waiver in _WAIVERS)


def _leaving(
    plan: PlanUnderCheck, place: Place, stay: Stay, present: Sequence[Stay]
) -> Iterator[tuple[Sequence[Stay], Notice]]:
    """Trains that were on a track together before `now` need only leave it in order."""
    for other in present:
        if not plan.train(other.train).happened(other.occupation):
            continue
        lead_s = _lead_s(plan, place, other, stay)
        first, second = (other, stay) if lead_s > 0 else (stay, other)
        apart_s = min(place.headway_s, abs(lead_s))
        if apart_s and second.exit - first.exit < apart_s and not _excused(plan, first, second, apart_s):
            yield [other], _out_of_order(plan, place, first, second, apart_s)


def _lead_s(plan: PlanUnderCheck, place: Place, stay: Stay, other: Stay) -> int:
    """How far a train is ahead of the other, negative if it is behind; 0 if they have no order."""
    ours, theirs = plan.train(stay.train), plan.train(other.train)
    if ours.entered_as_planned(stay.occupation) and theirs.entered_as_planned(other.occupation):
        return other.entry + theirs.planned_s[other.occupation] - stay.entry - ours.planned_s[stay.occupation]
    same_way = ours.route[stay.occupation // 2] == theirs.route[other.occupation // 2]
    return other.entry - stay.entry if isinstance(place, Segment) and same_way else 0


def _excused(plan: PlanUnderCheck, first: Stay, second: Stay, apart_s: int) -> bool:
    ahead, behind = plan.train(first.train), plan.train(second.train)
    if behind.happened(second.occupation + 1):
        return True
    if ahead.left_alone(first.occupation) and behind.left_alone(second.occupation):
        return True
    if not (ahead.has_passenger_waiver(first.occupation) and behind.has_passenger_waiver(second.occupation)):
        return False
    return behind.expected(second.occupation + 1) - ahead.expected(first.occupation + 1) < apart_s


def _out_of_order(plan: PlanUnderCheck, place: Place, first: Stay, second: Stay, apart_s: int) -> Notice:
    journey = plan.train(second.train)
    message = (
        f"{second.train} leaves {journey.track_name(second.occupation)} at {journey.clock(second.exit)}, but "
        f"must leave at least {wording.duration(apart_s)} after {first.train}, which shares it and leaves at "
        f"{journey.clock(first.exit)}."
    )
    trains, period = [second.train, first.train], (second.entry, second.exit)
    return wording.notice(plan.problem.timetable, "separation", message, trains, place, period, second.track)


def meetings(stays: Iterable[Stay], headway_s: int) -> Iterator[tuple[Stay, list[Stay]]]:
    """Each of a track's stays, given in order of entry, that finds other trains present; and their stays."""
    present: list[Stay] = []
    for entry, group in groupby(stays, lambda stay: stay.entry):
        entering = list(group)
        present = [stay for stay in present if stay.exit + headway_s > entry] + entering
        for stay in entering:
            if others := [other for other in present if other.train != stay.train]:
                yield stay, others


def is_full(place: Place, present: Sequence[Stay]) -> bool:
    return len({other.train for other in present}) >= blocks_of(place)


def follows(place: Place, stay: Stay, ahead: Stay, comes_from: ComesFrom) -> bool:
    """Whether a train runs behind one that is present, with the headway at both ends."""
    spaced = min(stay.entry - ahead.entry, stay.exit - ahead.exit) >= place.headway_s
    return spaced and comes_from(stay) == comes_from(ahead)


def clash(
    timetable: Timetable,
    place: Place,
    stay: Stay,
    others: Sequence[Stay],
    comes_from: ComesFrom,
    now: int | None,
) -> Notice:
    """Says why a train cannot enter a track while `others` are present. Without `now` it names the day."""
    day = to_time(stay.entry, timetable.zone)
    today = stay.entry if now is None else now

    def period(one: Stay) -> str:
        entry, exit_ = spoken(one.entry, timetable.zone, today), spoken(one.exit, timetable.zone, today)
        return f"at {entry}" if one.entry == one.exit else f"from {entry} to {exit_}"

    ids = list(dict.fromkeys(other.train for other in others))
    headway = wording.duration(place.headway_s)
    if is_full(place, others):
        room = "one train" if blocks_of(place) == 1 else f"{blocks_of(place)} trains"
        why = f"it takes {room} at a time, and is free {headway} after a train has left"
    elif any(comes_from(other) != comes_from(stay) for other in others):
        why = f"they run in opposite directions, and it is free only {headway} after a train has left"
    else:
        why = f"a train must enter and leave at least {headway} behind the one ahead"
    message = (
        f"{f'On {day.day} {day:%B}, ' if now is None else ''}"
        f"{stay.train} is on {wording.track_name(timetable.network, place, stay.track)} {period(stay)}, "
        f"and {wording.listed([f'{other.train} {period(other)}' for other in others])}, but {why}."
    )
    trains, when = [stay.train, *ids], (stay.entry, stay.exit)
    return wording.notice(timetable, "separation", message, trains, place, when, stay.track)
