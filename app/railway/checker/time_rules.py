"""The rules on one train's times. One wrong time shifts all after it, so most report only the first."""

from collections.abc import Iterator
from operator import lt, ne

from app.railway.checker.journey import Journey, where
from app.railway.checker.route_rules import is_committed
from app.railway.checker.wording import duration
from app.railway.notice import Notice


def past_is_fixed(journey: Journey) -> Iterator[Notice]:
    past, now = journey.past, journey.problem.now
    for event in where(ne, journey.times[: past.count], past.path.times)[:1]:
        fault = f"but that has already happened, at {journey.clock(past.path.times[event])}"
        yield journey.at_event("past_is_fixed", event, fault)
    if past.count < len(journey.times) and journey.times[past.count] < now:
        fault = f"but it has not yet done so at {journey.clock(now)}, when the plan takes effect"
        yield journey.at_event("past_is_fixed", past.count, fault)
    for occupation in where(ne, journey.tracks[: past.count], past.path.tracks):
        if not journey.in_yard(occupation):
            fault = f"but it has already taken track {past.path.tracks[occupation]}"
            yield journey.on_track("past_is_fixed", occupation, fault)


def passenger_fixed(journey: Journey) -> Iterator[Notice]:
    due, options = journey.due, journey.problem.options
    if due is None:
        return
    for event in range(journey.past.count, len(journey.times)):
        earliest = due.times[event]
        latest = max(earliest, journey.train.planned.times[event] + (options.max_passenger_delay_s or 0))
        if not earliest <= journey.times[event] <= latest:
            leeway = f" and may be held until {journey.clock(latest)}" if latest > earliest else ""
            fault = f"but this passenger train is due at {journey.clock(earliest)}{leeway}"
            yield journey.at_event("passenger_fixed", event, fault)
            break
    if not options.retrack_passenger:
        for occupation in range(journey.past.count, len(journey.tracks)):
            if journey.tracks[occupation] != due.tracks[occupation] and not journey.in_yard(occupation):
                fault = f"but a passenger train keeps its track {due.tracks[occupation]}"
                yield journey.on_track("passenger_fixed", occupation, fault)


def never_early(journey: Journey) -> Iterator[Notice]:
    last = len(journey.times) - 1
    for event in range(journey.past.count, 1 if journey.interrupted else last):
        planned = journey.planned_times[event]
        if planned is not None and journey.times[event] < planned:
            yield journey.at_event("never_early", event, f"before its planned {journey.clock(planned)}")
            return
    arrival = journey.train.planned.times[-1]
    if not journey.happened(last) and journey.counted_arrival < arrival:
        counted = "which even with the diversion's penalty is " if journey.diverted else ""
        yield journey.at_event("never_early", last, f"{counted}before its planned {journey.clock(arrival)}")


def minimum_time(journey: Journey) -> Iterator[Notice]:
    suspects = set(where(lt, journey.lengths_s, journey.minimums))
    if journey.train.brake_s or journey.train.start_s:
        suspects.update(dwell + side for dwell in journey.prolonged if dwell % 2 for side in (-1, 1))
    for occupation in sorted(suspects):
        least = journey.least_s(occupation)
        if journey.lengths_s[occupation] >= least:
            continue
        if not journey.happened(occupation + 1) and not journey.as_due(occupation):
            why = ", with the time lost by stopping" if least > journey.minimums[occupation] else ""
            yield journey.on_track("minimum_time", occupation, f"but needs at least {duration(least)}{why}")


def max_line_wait(journey: Journey) -> Iterator[Notice]:
    limit = journey.problem.options.max_line_wait_s
    if limit is None:
        return
    for run in journey.prolonged:
        excess = journey.lengths_s[run] - journey.planned_s[run]
        if run % 2 == 0 and excess > limit and not journey.happened(run) and not journey.as_due(run):
            fault = f"{duration(excess)} longer than planned, where the job allows {duration(limit)}"
            yield journey.on_track("max_line_wait", run, fault)


def recovery(journey: Journey) -> Iterator[Notice]:
    end = journey.problem.recovery_end
    if end is None or journey.interrupted:
        return
    back = f"from {journey.clock(end)} it must be back on its plan"
    for event in range(journey.past.count, len(journey.times)):
        planned = journey.planned_times[event]
        if planned is None or planned < end:
            continue
        expected = journey.due.times[event] if journey.due else planned
        if journey.times[event] != expected:
            yield journey.at_event("recovery", event, f"not at {journey.clock(expected)}: {back}")
            return
    if not is_committed(journey):
        yield from _missed_calls(journey, end, back)


def _missed_calls(journey: Journey, end: int, back: str) -> Iterator[Notice]:
    planned = journey.train.planned
    if journey.route == planned.route:
        return
    kept = set(journey.events)
    for event, time in enumerate(planned.times):
        if time >= end and event not in kept:
            location = journey.problem.timetable.network.locations[planned.route[(event + 1) // 2]]
            fault = f"by a route that misses its call at {location.label} at {journey.clock(time)}: {back}"
            yield journey.at_event("recovery", len(journey.times) - 1, fault)
            return
