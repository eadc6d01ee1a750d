"""A plan without a search: every train runs as expected, and each that breaks a rule is left to people."""

from app.engine.alternatives.concessions import leaving_to_people
from app.engine.publisher import ExcerptTooShortError
from app.railway.checker import check
from app.railway.forecast import following
from app.railway.metrics import measure
from app.railway.occupations import TrainRun
from app.railway.problem import Problem
from app.railway.result import CheckedPlan
from app.railway.timetable import TrainPath


def leave_the_rest_to_people(problem: Problem) -> CheckedPlan:
    """It always succeeds, since each round sets a train aside. Raises ExcerptTooShortError."""
    expected = {train: _expected(problem, train) for train in problem.timetable.trains}
    paths = {
        train: path for train, path in expected.items() if path != problem.timetable.trains[train].planned
    }
    if not problem.covers(paths):
        raise ExcerptTooShortError
    while violations := check(problem, paths):
        trains = problem.timetable.trains
        options = problem.options
        left: set[str] = set()
        for violation in sorted(violations, key=lambda it: len(it.trains)):
            if left.isdisjoint(violation.trains):
                train = min(
                    violation.trains, key=lambda it: (problem.past[it].arrived, trains[it].kind != "freight")
                )
                left.add(train)
                options = leaving_to_people(train).apply(options)
        problem = problem.under(options)
        paths = dict(problem.without_set_aside(paths))
    return CheckedPlan(problem, paths, measure(problem, paths), 1)


def _expected(problem: Problem, train: str) -> TrainPath:
    """As its orders say, or else as forecast."""
    past = problem.past[train]
    if train in problem.forecast and train not in problem.ordered_from:
        return problem.forecast[train]
    run = TrainRun(problem.timetable, problem.timetable.trains[train], past.path)
    return following(
        run, past.path.times[: past.count], problem.fixed_until, problem.not_before.get(train, {})
    )
