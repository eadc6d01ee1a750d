"""The rules on one train's times. One wrong time shifts all after it, so most report only the first."""

from collections.abc import Iterator
from operator import lt, ne

from app.railway.checker.route_rules import is_committed
from app.railway.checker.train_under_check import TrainUnderCheck, where
from app.railway.notice import Notice
from app.railway.wording import duration


def past_is_fixed(journey: TrainUnderCheck) -> Iterator[Notice]:
    past, now = journey.past, journey.problem.now
    for event in where(ne, journey.times[: past.happened], past.path.times)[:1]:
        fault = f"but that has already happened, at {journey.clock(past.path.times[event])}"
        yield journey.at_event("past_is_fixed", event, fault)
    if past.happened < len(journey.times) and journey.times[past.happened] < now:
        fault = f"but it has not yet done so at {journey.clock(now)}, when the plan takes effect"
        yield journey.at_event("past_is_fixed", past.happened, fault)
    for occupation in where(ne, journey.tracks[: past.happened], past.path.tracks):
        if not journey.in_yard(occupation):
            fault = f"but it has already taken track {past.path.tracks[occupation]}"
            yield journey.on_track("past_is_fixed", occupation, fault)


def notice(journey: TrainUnderCheck) -> Iterator[Notice]:
    past, problem = journey.past, journey.problem
    if not problem.options.notice_s:
        return
    too_soon = f"no order reaches it before {journey.clock(problem.fixed_until)}"
    for event in range(past.happened, min(past.count, len(journey.times))):
        if journey.times[event] != past.path.times[event]:
            yield journey.at_event(
                "notice", event, f"not at {journey.clock(past.path.times[event])}: {too_soon}"
            )
            return
    for occupation in range(past.happened, min(past.count, len(journey.tracks), len(past.path.tracks))):
        if journey.tracks[occupation] != past.path.tracks[occupation] and not journey.in_yard(occupation):
            yield journey.on_track(
                "notice", occupation, f"not track {past.path.tracks[occupation]}: {too_soon}"
            )
    if past.count < len(journey.times) and problem.now <= journey.times[past.count] < problem.fixed_until:
        yield journey.at_event("notice", past.count, f"but {too_soon}")


def passenger_fixed(journey: TrainUnderCheck) -> Iterator[Notice]:
    forecast, options = journey.forecast, journey.problem.options
    if not journey.passenger or forecast is None or journey.route != forecast.route:
        return
    for event in range(journey.past.count, len(journey.times)):
        earliest = latest = forecast.times[event]
        if options.max_passenger_delay_s:
            latest = max(earliest, journey.train.planned.times[event] + options.max_passenger_delay_s)
        if not earliest <= journey.times[event] <= latest:
            leeway = f" and may be held until {journey.clock(latest)}" if latest > earliest else ""
            fault = f"but this passenger train is due at {journey.clock(earliest)}{leeway}"
            yield journey.at_event("passenger_fixed", event, fault)
            break
    if not options.retrack_passenger:
        for occupation in range(journey.past.count, len(journey.tracks)):
            if journey.tracks[occupation] != forecast.tracks[occupation] and not journey.in_yard(occupation):
                fault = f"but a passenger train keeps its track {forecast.tracks[occupation]}"
                yield journey.on_track("passenger_fixed", occupation, fault)


def never_early(journey: TrainUnderCheck) -> Iterator[Notice]:
    last = len(journey.times) - 1
    for event in (0, last) if journey.interrupted else range(journey.past.count, last + 1):
        planned = journey.planned_times[event]
        if planned is None or journey.happened(event) or (event == last and journey.diverted):
            continue
        if journey.times[event] < planned and journey.times[event] < (expected := journey.expected(event)):
            limit = f"planned {journey.clock(planned)}"
            if expected < planned:
                limit = f"forecast {journey.clock(expected)}"
            yield journey.at_event("never_early", event, f"before its {limit}")
            return


def estimate(journey: TrainUnderCheck) -> Iterator[Notice]:
    for event in range(journey.past.count, len(journey.times) if journey.not_before else 0):
        planned = journey.events[event]
        if planned is not None and journey.times[event] < (time := journey.not_before.get(planned, 0)):
            yield journey.at_event(
                "estimate", event, f"but is not expected to leave before {journey.clock(time)}"
            )


def minimum_time(journey: TrainUnderCheck) -> Iterator[Notice]:
    suspects = set(where(lt, journey.lengths_s, journey.minimums))
    if journey.train.brake_s or journey.train.start_s:
        suspects.update(dwell + side for dwell in journey.prolonged if dwell % 2 for side in (-1, 1))
    for occupation in sorted(suspects):
        least = journey.least_s(occupation)
        if journey.lengths_s[occupation] >= least:
            continue
        if not journey.happened(occupation + 1) and not journey.may_last(occupation):
            why = ", with the time lost by stopping" if least > journey.minimums[occupation] else ""
            yield journey.on_track(
                "minimum_time", occupation, f"but needs at least {duration(least, exact=True)}{why}"
            )


def max_line_wait(journey: TrainUnderCheck) -> Iterator[Notice]:
    limit = journey.problem.options.max_line_wait_s
    problem = journey.problem
    if limit is None or journey.id in problem.decided.waits_on_line:
        return
    for run in journey.prolonged:
        leaves_at_once = journey.happened(run) and journey.times[run + 1] <= problem.fixed_until
        if run % 2 or journey.happened(run + 1) or leaves_at_once:
            continue
        excess = journey.times[run + 1] - max(journey.times[run] + journey.planned_s[run], problem.now)
        if excess > limit and not journey.may_last(run):
            fault = (
                f"a wait of {duration(excess, exact=True)} where the job allows {duration(limit, exact=True)}"
            )
            yield journey.on_track("max_line_wait", run, fault)


def recovery(journey: TrainUnderCheck) -> Iterator[Notice]:
    end = journey.problem.recovery_end
    if end is None or journey.interrupted:
        return
    back = f"from {journey.clock(end)} it must be back on its plan"
    for event in range(journey.past.count, len(journey.times)):
        planned = journey.planned_times[event]
        if planned is None or planned < end:
            continue
        expected = journey.expected(event) if journey.keeps_to_forecast else planned
        if journey.times[event] != expected:
            yield journey.at_event("recovery", event, f"not at {journey.clock(expected)}: {back}")
            return
    if not is_committed(journey):
        yield from _missed_calls(journey, end, back)


def _missed_calls(journey: TrainUnderCheck, end: int, back: str) -> Iterator[Notice]:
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
