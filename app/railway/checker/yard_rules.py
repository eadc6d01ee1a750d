"""The rules on when freight trains reach and leave a closed yard."""

from collections.abc import Iterator

from app.railway import wording
from app.railway.checker.train_under_check import PlanUnderCheck, TrainUnderCheck
from app.railway.closure import ClosedPeriod
from app.railway.notice import Notice


def yard_closed(journey: TrainUnderCheck) -> Iterator[Notice]:
    if journey.train.kind != "freight" or journey.id in journey.problem.admitted:
        return
    for closure in journey.problem.closures:
        ends = (
            (closure.departures, journey.route[0], 0, "departures"),
            (closure.arrivals, journey.route[-1], len(journey.times) - 1, "arrivals"),
        )
        for affected, location, event, what in ends:
            during = closure.start <= journey.times[event] < closure.end
            if event and _may_be_taken(journey, closure):
                continue
            if affected and during and location in closure.locations and not journey.happened(event):
                period = f"from {journey.clock(closure.start)} until {journey.clock(closure.end)}"
                yield journey.at_event("yard_closed", event, f"while it is closed to {what} {period}")


def _may_be_taken(journey: TrainUnderCheck, closure: ClosedPeriod) -> bool:
    return closure.takes_trains > 0 and journey.interrupted and not journey.diverted


def yard_room(plan: PlanUnderCheck) -> Iterator[Notice]:
    """The part of `yard_closed` that concerns several trains: a closure's `takes_trains`."""
    timetable = plan.problem.timetable
    for closure in (it for it in plan.problem.closures if it.takes_trains):
        during = [
            plan.train(train)
            for time, train in _arrivals_from(plan, closure, closure.start)
            if time < closure.end and train not in plan.problem.admitted
        ]
        taken = [one for one in during if one.past.arrived or _may_be_taken(one, closure)]
        if len(taken) > closure.takes_trains and not all(one.past.arrived for one in taken):
            yard, ids = timetable.network.locations[closure.yard], [one.id for one in taken]
            message = (
                f"{wording.listed(ids)} arrive at {yard.label} while it is closed, "
                f"but it takes only {closure.takes_trains} until {taken[0].clock(closure.end)}."
            )
            period = taken[0].times[-1], taken[-1].times[-1]
            yield wording.notice(timetable, "yard_closed", message, ids, yard, period)


def arrival_window(journey: TrainUnderCheck) -> Iterator[Notice]:
    window_s = journey.problem.options.arrival_window_s
    if window_s is None or not journey.interrupted:
        return
    latest = journey.problem.interrupted[journey.id] + window_s
    if journey.counted_arrival > latest:
        counted = "which with the diversion's penalty is " if journey.diverted else ""
        fault = f"{counted}after its arrival window ends at {journey.clock(latest)}"
        yield journey.at_event("arrival_window", len(journey.times) - 1, fault)


def arrival_gap(plan: PlanUnderCheck) -> Iterator[Notice]:
    # The closures of one yard may each find the same pair too close.
    found: dict[tuple[str, str], Notice] = {}
    for closure in plan.problem.closures:
        arrivals = _arrivals_from(plan, closure, closure.end) if closure.arrival_gap_s else []
        for index, (time, second) in enumerate(arrivals):
            for earlier in range(index - 1, -1, -1):
                earlier_time, first = arrivals[earlier]
                if time - earlier_time >= closure.arrival_gap_s:
                    break
                pair = plan.train(first), plan.train(second)
                if not any(all(map(waiver, pair)) for waiver in _GAP_WAIVERS):
                    found[first, second] = _too_close(*pair, closure)
    yield from found.values()


def _arrivals_from(plan: PlanUnderCheck, closure: ClosedPeriod, start: int) -> list[tuple[int, str]]:
    ends = [
        (train.planned.route[-1], train.planned.times[-1], train)
        for train in plan.problem.timetable.trains.values()
        if train.id not in plan.paths and train.id not in plan.malformed
    ]
    ends += [(one.route[-1], one.times[-1], one.train) for one in plan.examined if one.id in plan.paths]
    return sorted(
        (time, train.id)
        for location, time, train in ends
        if location in closure.locations and time >= start and train.kind == "freight"
    )


def _arrives_as_planned(journey: TrainUnderCheck) -> bool:
    on_time = not journey.diverted and journey.times[-1] == journey.train.planned.times[-1]
    return on_time and (not journey.keeps_to_forecast or _arrives_as_forecast(journey))


def _arrives_as_forecast(journey: TrainUnderCheck) -> bool:
    return (
        not journey.diverted
        and journey.forecast is not None
        and journey.times[-1] == journey.forecast.times[-1]
    )


def _is_left_alone(journey: TrainUnderCheck) -> bool:
    return journey.problem.closure_scope and journey.ordered_from is None and _arrives_as_forecast(journey)


def _has_arrived(journey: TrainUnderCheck) -> bool:
    """Also one whose diversion leads through its destination, where it now ends after all."""
    return journey.happened(len(journey.times) - 1)


# Two trains need no gap if both pass the same one of these tests.
_GAP_WAIVERS = (_arrives_as_planned, _is_left_alone, _has_arrived)


def _too_close(first: TrainUnderCheck, second: TrainUnderCheck, closure: ClosedPeriod) -> Notice:
    timetable, period = first.problem.timetable, (first.times[-1], second.times[-1])
    yard = timetable.network.locations[closure.yard]
    gap = wording.duration(closure.arrival_gap_s)
    message = (
        f"{first.id} arrives at {yard.label} at {first.clock(period[0])} and {second.id} at "
        f"{first.clock(period[1])}, but the yard needs {gap} between arrivals."
    )
    return wording.notice(timetable, "arrival_gap", message, [first.id, second.id], yard, period)
