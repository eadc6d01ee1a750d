"""What a dispatcher could give up, one thing at a time, the likeliest to help first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from app.engine.arrays.route_choices import RouteFinder
from app.engine.diagnosis.relaxed_options import admissible
from app.railway.decisions import RESTRICTING
from app.railway.options import Decision, JobOptions
from app.railway.problem import Problem
from app.railway.result import AlternativeCode
from app.railway.timetable import Train

# How many yards are tried for one train. Each further one is further out of its way.
MOST_YARDS = 3
# The limits on passenger delay that are tried in turn. The alternative asks for what its plan needs.
PASSENGER_DELAYS_S = (180, 600, 1800, 3600, 4 * 3600)


@dataclass(frozen=True, eq=False)
class Concession:
    code: AlternativeCode
    # What is given up. Of two concessions with one subject, the later takes the place of the earlier.
    subject: object
    apply: Callable[[JobOptions], JobOptions]
    # The train that it helps, if it is for one.
    train: str | None = None


def admissions(problem: Problem) -> list[Concession]:
    ids = list(problem.timetable.trains)
    trains = (ids[number] for number in admissible(problem))
    return [Concession("admit", ("admit", it), partial(_admitting, it), it) for it in trains]


def diversions(problem: Problem) -> list[Concession]:
    """Each interrupted train to each of the open yards that are least out of its way; first choices first."""
    finder = RouteFinder(problem)
    free = (
        it for it in _by_urgency(problem) if it.id in problem.interrupted and it.id not in _decided(problem)
    )
    choices = [
        (rank, Decision(code="divert", train=train.id, yard=yard))
        for train in free
        for rank, yard in enumerate(_other_yards(problem, finder, train)[:MOST_YARDS])
    ]
    return [_deciding("divert", decision) for _, decision in sorted(choices, key=lambda choice: choice[0])]


def waits_on_line(problem: Problem) -> list[Concession]:
    if problem.options.max_line_wait_s is None:
        return []
    trains = (it.id for it in _by_urgency(problem) if it.id not in problem.decided.waits_on_line)
    return [_deciding("wait_on_line", Decision(code="wait_on_line", train=train)) for train in trains]


def passenger_levers(problem: Problem) -> Iterator[Concession]:
    options = problem.options
    if not any(train.kind == "passenger" for train in problem.timetable.trains.values()):
        return
    if not options.retrack_passenger:
        yield Concession("passenger", "passenger", _setting(retrack_passenger=True))
    for delay_s in PASSENGER_DELAYS_S:
        if delay_s > (options.max_passenger_delay_s or 0):
            loosened = _setting(retrack_passenger=True, max_passenger_delay_s=delay_s)
            yield Concession("passenger", "passenger", loosened)


def relaxations(problem: Problem) -> Iterator[Concession]:
    """A dispatcher's decisions come last, which makes them the first to be kept."""
    options = problem.options
    for limit in ("recovery_s", "arrival_window_s"):
        if getattr(options, limit) is not None:
            yield Concession("relax", limit, _setting(**{limit: None}))
    if (options.positions or options.estimates) and not problem.closure_scope:
        yield Concession("relax", "scope", _setting(scope="closure"))
    for decision in options.decisions:
        if decision.code in RESTRICTING:
            yield Concession("relax", decision, partial(_withdrawing, decision), decision.train)


def left_to_people(problem: Problem) -> list[Concession]:
    passenger = (it for it in problem.timetable.trains.values() if it.kind == "passenger")
    return [leaving_to_people(train.id) for train in (*_by_urgency(problem), *passenger)]


def leaving_to_people(train: str) -> Concession:
    def apply(options: JobOptions) -> JobOptions:
        others = (it for it in options.decisions if it.train != train or it.code not in RESTRICTING)
        return options.model_copy(update={"decisions": (*others, Decision(code="manual", train=train))})

    return Concession("manual", ("manual", train), apply, train)


def _by_urgency(problem: Problem) -> list[Train]:
    """The freight trains: interrupted ones first, then those under way, and then the soonest to arrive."""

    def urgency(train: Train) -> tuple[bool, bool, int]:
        arrival = problem.forecast.get(train.id, train.planned).times[-1]
        return train.id not in problem.interrupted, problem.past[train.id].count == 0, arrival

    trains = problem.timetable.trains.values()
    return sorted(
        (it for it in trains if it.kind == "freight" and not problem.past[it.id].arrived), key=urgency
    )


def _decided(problem: Problem) -> set[str]:
    """The trains for which a diversion could contradict a decision."""
    return {*problem.decided.ends_at, *problem.decided.holds}


def _other_yards(problem: Problem, finder: RouteFinder, train: Train) -> list[str]:
    """By the running time there, plus twice that on to its own yard, where its load must go."""
    past = problem.past[train.id]
    closed = {location for closure in problem.closures if closure.arrivals for location in closure.locations}
    reached = set(past.path.route[: past.count // 2 + 1])
    there_s = finder.running_times(past.fixed_route[-1], avoiding=frozenset(past.fixed_route[:-1]))
    back_s = finder.running_times(train.planned.route[-1])
    locations = problem.timetable.network.locations
    yards = (it for it in there_s if locations[it].kind == "yard" and it not in closed and it not in reached)
    others = (yard for yard in yards if yard != train.planned.route[-1] and yard in back_s)
    return sorted(others, key=lambda yard: there_s[yard] + 2 * back_s[yard])


def _deciding(code: AlternativeCode, decision: Decision) -> Concession:
    def apply(options: JobOptions) -> JobOptions:
        return options.model_copy(update={"decisions": (*options.decisions, decision)})

    return Concession(code, (code, decision.train), apply, decision.train)


def _admitting(train: str, options: JobOptions) -> JobOptions:
    return options.model_copy(update={"admit": (*options.admit, train)})


def _withdrawing(decision: Decision, options: JobOptions) -> JobOptions:
    return options.model_copy(update={"decisions": tuple(it for it in options.decisions if it != decision)})


def _setting(**fields: object) -> Callable[[JobOptions], JobOptions]:
    return lambda options: options.model_copy(update=fields)
