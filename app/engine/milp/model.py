"""The whole model: its windows, its list of rules, and the plan that a solution stands for."""

from collections.abc import Callable, Mapping, Sequence

from app.engine.milp.objectives import tier_sum
from app.engine.milp.parameters import journey_of
from app.engine.milp.program import CONSTANT, YES, Program
from app.engine.milp.separation import separation
from app.engine.milp.size import refuse_if_too_large
from app.engine.milp.train_constraints import (
    blockage,
    holding,
    max_line_wait,
    minimum_time,
    one_track,
    stopping_time,
)
from app.engine.milp.variables import LegVariables, MilpModel, Movement, movement_of
from app.engine.milp.windows import Window, horizon, window_of
from app.engine.milp.yard import arrival_gap, yard_closed
from app.railway.options import Tier, refuse_options_milp_lacks
from app.railway.problem import Problem
from app.railway.timetable import TrainPath

RULES: tuple[Callable[[MilpModel], None], ...] = (
    one_track,
    minimum_time,
    holding,
    stopping_time,
    max_line_wait,
    blockage,
    separation,
    yard_closed,
    arrival_gap,
)


def whole_windows(problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> list[Window]:
    """Windows that lose no optimum. Raises InputError if the model over them cannot be built."""
    refuse_options_milp_lacks(problem.options, problem.closures)
    windows = []
    for number, train in enumerate(problem.timetable.trains.values()):
        checkpoint()
        windows.append(window_of(problem, journey_of(problem, number, train)))
    end = horizon(problem, windows)
    checkpoint()
    windows = [window.arriving_by(end) for window in windows]
    refuse_if_too_large(problem, windows, checkpoint)
    return windows


def build(
    problem: Problem,
    windows: Sequence[Window],
    minimise: Tier | None,
    limits: Mapping[Tier, int],
    checkpoint: Callable[[], None] = lambda: None,
) -> MilpModel:
    """The model that minimises one tier, or nothing (f3), with tiers held to their `limits`."""
    program = Program(checkpoint)
    program.begin("empty_window")
    model = MilpModel(problem, program, [movement_of(program, window) for window in windows])
    for rule in RULES:
        program.begin(rule.__name__)
        rule(model)
    for tier in problem.tiers:
        if tier == minimise or tier in limits:
            total = tier_sum(model, tier)
            if tier in limits:
                program.cap(total, limits[tier])
            if tier == minimise:
                program.objective = total
    return model


def plan_columns(model: MilpModel) -> list[int]:
    """The variables that `path_of` reads."""
    columns = []
    for movement in model.movements:
        columns += [time.column for time in movement.times]
        columns += [on.column for occupation in movement.occupations for on in occupation.on.values()]
    return [column for column in columns if column != CONSTANT]


def times_of(movement: Movement, values: Mapping[int, int]) -> list[int]:
    return [values.get(time.column, time.low) for time in movement.times]


def path_of(problem: Problem, movement: Movement, values: Mapping[int, int]) -> TrainPath:
    times = tuple(problem.fixed_until + time for time in times_of(movement, values))
    tracks = tuple(_track(problem, occupation, values) for occupation in movement.occupations)
    return TrainPath(movement.journey.route, times, tracks)


def _track(problem: Problem, occupation: LegVariables, values: Mapping[int, int]) -> str | None:
    if occupation.entered:
        return problem.past[occupation.journey.train.id].path.tracks[occupation.index]
    label = occupation.leg.planned.track if occupation.leg.planned else None
    return next((track for track, on in occupation.on.items() if on == YES or values[on.column]), label)
