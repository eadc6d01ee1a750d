"""A plan without a search: every train runs as expected, and each that breaks a rule is left to people."""

from app.engine.alternatives.concessions import leaving_to_people
from app.engine.publisher import ExcerptTooShortError
from app.railway.as_ordered import in_force_as_ordered
from app.railway.checker import check
from app.railway.metrics import measure
from app.railway.problem import Problem
from app.railway.result import CheckedPlan


def leave_the_rest_to_people(problem: Problem) -> CheckedPlan:
    """It always succeeds, since each round sets a train aside. Raises ExcerptTooShortError."""
    paths = in_force_as_ordered(problem)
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
        paths = problem.without_set_aside(paths)
    return CheckedPlan(problem, paths, measure(problem, paths), 1)
