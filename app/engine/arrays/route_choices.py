"""The routes that each train may take."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.engine.arrays.route_search import UNTIMED_RUN_S, Route, RouteSearch, route_search
from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Train

# A meshed network has more routes than can be listed. The quickest are kept, and then nothing is proven.
ROUTES_IN_ALL = 2000
FEWEST_ROUTES = 4
MOST_ROUTES = 64


@dataclass
class RouteFinder:
    """Lists each train's routes, and notes if it had to leave any out."""

    problem: Problem
    # Whether a route must make every call that `recovery` asks for.
    keeps_recovery: bool = True
    # While this holds, no train is offered another way to its own destination, even if the job allows one.
    hurried: Callable[[], bool] = lambda: False
    # Whether every route that the rules allow has been listed.
    complete: bool = True

    def routes(self, train: Train) -> list[Route]:
        """The route that the train is on, then the others."""
        problem = self.problem
        planned = train.planned.route
        past = problem.past[train.id]
        fixed = past.fixed_route
        committed = past.arrived or not past.is_on(planned)
        own = past.path.route if committed else planned
        ends = set(problem.diversions) - {planned[-1]} if train.id in problem.interrupted else set()
        if problem.options.reroute and train.kind == "freight":
            if self.hurried():
                self.complete = False
            else:
                ends.add(planned[-1])
        if (yard := problem.decided.ends_at.get(train.id)) is not None:
            ends = ends & {yard} if yard == planned[-1] and not committed else {yard}
        if past.arrived or not ends:
            return [own]
        found = self._search.routes(planned, fixed, frozenset(ends), self._most_routes)
        self.complete &= found.complete
        return [own, *(route for route in found.routes if route != own and self._suits(train, route))]

    def _suits(self, train: Train, route: Route) -> bool:
        problem = self.problem
        planned = train.planned
        if 2 * len(route) - 2 <= problem.past[train.id].count:
            return False
        events = planned_events(planned.route, route)
        timetable = problem.timetable
        for call, ends in enumerate(pairwise(route)):
            timed = timetable.network.between[ends].id in timetable.freight_runs
            if not timed and planned_occupation(events, 2 * call) is None:
                return False
        if not self.keeps_recovery or problem.recovery_end is None or train.id in problem.interrupted:
            return True
        kept = set(events)
        return all(event in kept for event, time in enumerate(planned.times) if time >= problem.recovery_end)

    def running_times(self, start: str, avoiding: frozenset[str] = frozenset()) -> Mapping[str, int]:
        """The least time to each location that a freight train can reach from `start`."""
        times = self._search.distances_to(frozenset([start]), avoiding)
        return {location: run_s for location, run_s in times.items() if run_s < UNTIMED_RUN_S}

    @cached_property
    def _search(self) -> RouteSearch:
        return route_search(self.problem.timetable)

    @cached_property
    def _most_routes(self) -> int:
        trains = self.problem.timetable.trains.values()
        choosers = sum(train.kind == "freight" for train in trains) if self.problem.options.reroute else 1
        return max(FEWEST_ROUTES, min(MOST_ROUTES, ROUTES_IN_ALL // choosers))
