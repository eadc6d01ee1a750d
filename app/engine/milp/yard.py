"""The constraints at a closed yard."""

from itertools import combinations
from typing import NamedTuple

from app.engine.milp.program import NO, YES, Flag, Time, fixed
from app.engine.milp.variables import MilpModel, Movement
from app.engine.milp.windows import barred_periods


def yard_closed(model: MilpModel) -> None:
    """(19): a freight train ends, or starts, at a closed yard before the closure or after it."""
    program = model.program
    now = model.problem.fixed_until
    for movement in model.movements:
        for event in (0, len(movement.times) - 1):
            time = movement.times[event]
            for number, closure in enumerate(barred_periods(model.problem, movement.journey, event)):
                start, end = closure.start - now, closure.end - now
                later = program.side(f"reopened_{movement.journey.number}_{event}_{number}", time, start, end)
                program.after(time, fixed(end), 0, later)
                program.after(fixed(start), time, 1, ~later)


class _Arrival(NamedTuple):
    """A freight train's arrival at a yard with an arrival gap."""

    name: str
    time: Time
    happened: bool
    # 1 whenever it is at or after the reopening.
    counts: Flag
    # 1 only if it is at the planned time and place.
    as_planned: Flag


def arrival_gap(model: MilpModel) -> None:
    """Not in the paper: once the yard reopens, freight trains arrive `arrival_gap_s` apart."""
    for number, closure in enumerate(model.problem.closures):
        end = closure.end - model.problem.fixed_until
        arrivals = [
            _arrival(model, f"{number}_{movement.journey.number}", movement, end)
            for movement in model.movements
            if closure.arrival_gap_s
            and movement.journey.train.kind == "freight"
            and movement.journey.route[-1] == closure.yard
            and movement.times[-1].high >= end
        ]
        for one, other in combinations(arrivals, 2):
            model.program.tick()
            if not (one.happened and other.happened):
                _keep_apart(model, one, other, closure.arrival_gap_s)


def _arrival(model: MilpModel, name: str, movement: Movement, end: int) -> _Arrival:
    program = model.program
    journey = movement.journey
    time = movement.times[-1]
    counts = program.side(f"counts_{name}", time, end, end)
    program.after(fixed(end), time, 1, ~counts)
    planned = journey.train.planned.times[-1] - model.problem.fixed_until
    if journey.route[-1] != journey.train.planned.route[-1] or not time.low <= planned <= time.high:
        as_planned = NO
    else:
        as_planned = YES if time.low == time.high else program.flag(f"on_time_{name}")
        program.equal(time, planned, as_planned)
    return _Arrival(name, time, journey.arrived, counts, as_planned)


def _keep_apart(model: MilpModel, one: _Arrival, other: _Arrival, gap_s: int) -> None:
    program = model.program
    name = f"{one.name}_{other.name}"
    if max(one.time.low - other.time.high, other.time.low - one.time.high) >= gap_s:
        return
    exempt = program.all_of(f"both_on_time_{name}", one.as_planned, other.as_planned)
    first = program.flag(f"arrives_first_{name}")
    program.after(other.time, one.time, gap_s, first, one.counts, other.counts, ~exempt)
    program.after(one.time, other.time, gap_s, ~first, one.counts, other.counts, ~exempt)
