"""Runs every rule over a plan."""

from collections.abc import Callable, Iterator

from app.railway.checker import decision_rules, route_rules, time_rules, track_rules, yard_rules
from app.railway.checker.occupancy import Occupancy
from app.railway.checker.separation import separation
from app.railway.checker.train_under_check import PlanUnderCheck, TrainUnderCheck
from app.railway.notice import Notice
from app.railway.problem import Problem
from app.railway.timetable import Paths, TrainPath

_TRAIN_RULES: tuple[Callable[[TrainUnderCheck], Iterator[Notice]], ...] = (
    route_rules.route_allowed,
    time_rules.past_is_fixed,
    time_rules.notice,
    time_rules.passenger_fixed,
    time_rules.never_early,
    time_rules.estimate,
    time_rules.minimum_time,
    time_rules.max_line_wait,
    time_rules.recovery,
    track_rules.track_allowed,
    track_rules.holding,
    track_rules.blockage,
    yard_rules.yard_closed,
    yard_rules.arrival_window,
    decision_rules.decision,
)
_PLAN_RULES: tuple[Callable[[PlanUnderCheck], Iterator[Notice]], ...] = (
    separation,
    yard_rules.arrival_gap,
    yard_rules.yard_room,
    route_rules.diversion_room,
)


class Checker:
    """Checks many plans for one problem, looking closely only at what each of them changes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._occupancy = Occupancy(problem.timetable)
        self._disturbed = _disturbed_trains(problem, self._occupancy)
        # Each train as it was last seen, with its own violations. One plan differs from the next in few.
        self._seen: dict[str, tuple[TrainUnderCheck, list[Notice]]] = {}

    def check(self, paths: Paths) -> list[Notice]:
        """The plan's violations, each with the name of its rule as its code.

        Raises ValueError if the plan reaches beyond the excerpt of the timetable that the problem holds.
        """
        problem = self.problem
        against_decisions = list(decision_rules.set_aside(problem, paths))
        paths = problem.without_set_aside(paths)
        malformed = {
            train: notice
            for train, path in paths.items()
            if (notice := route_rules.malformed_path(problem, train, path))
        }
        sound = {train: path for train, path in paths.items() if train not in malformed}
        if not problem.covers(sound):
            raise ValueError("The plan runs on beyond the trains that were loaded, so it cannot be checked.")
        trains = (train for train in dict.fromkeys([*self._disturbed, *sound]) if train not in malformed)
        examined = [self._examine(train, problem.path(sound, train)) for train in trains]
        plan = PlanUnderCheck(problem, self._occupancy, sound, malformed, [it for it, _ in examined])
        return [
            *malformed.values(),
            *against_decisions,
            *(notice for _, notices in examined for notice in notices),
            *(notice for rule in _PLAN_RULES for notice in rule(plan)),
        ]

    def _examine(self, train: str, path: TrainPath) -> tuple[TrainUnderCheck, list[Notice]]:
        seen = self._seen.get(train)
        if seen is None or seen[0].path != path:
            journey = TrainUnderCheck(self.problem, self.problem.timetable.trains[train], path)
            self._seen[train] = seen = journey, [notice for rule in _TRAIN_RULES for notice in rule(journey)]
        return seen


def check(problem: Problem, paths: Paths) -> list[Notice]:
    """The violations of one plan; see `Checker.check`."""
    return Checker(problem).check(paths)


def _disturbed_trains(problem: Problem, occupancy: Occupancy) -> dict[str, None]:
    """The trains that can break a rule by running as planned, in a stable order."""
    disturbed = dict.fromkeys(problem.interrupted)
    for train in problem.timetable.trains.values():
        if problem.past[train.id].path is not train.planned:
            disturbed[train.id] = None
    disturbed |= dict.fromkeys(
        it.train for it in problem.options.decisions if it.train in problem.past and it.train
    )
    for blocked in problem.blockages:
        disturbed |= dict.fromkeys(occupancy.planned_on(blocked))
    return disturbed
