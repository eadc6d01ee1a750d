"""The routes that each train may take."""

import heapq
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from app.railway.occupations import planned_events, planned_occupation
from app.railway.problem import Problem
from app.railway.timetable import Train

Route = tuple[str, ...]

# A meshed network has more routes than can be listed. The quickest are kept, and then nothing is proven.
ROUTES_IN_ALL = 2000
FEWEST_ROUTES = 4
MOST_ROUTES = 64
MOST_EXPANSIONS = 3000
UNTIMED_RUN_S = 10**6


@dataclass
class RouteFinder:
    """Lists each train's routes by A* search, and notes if it had to leave any out."""

    problem: Problem
    # Whether a route must make every call that `recovery` asks for.
    keeps_recovery: bool = True
    # Without this no train is offered another way to its own destination, even if the job allows one.
    reroutes: bool = True
    # Whether every route that the rules allow has been listed.
    complete: bool = True
    _found: dict[tuple[Route, Route, frozenset[str]], list[Route]] = field(default_factory=dict)
    _distances: dict[tuple[frozenset[str], frozenset[str]], Mapping[str, int]] = field(default_factory=dict)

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
            ends |= {planned[-1]} if self.reroutes else set()
            self.complete &= self.reroutes
        if (yard := problem.decided.ends_at.get(train.id)) is not None:
            ends = ends & {yard} if yard == planned[-1] and not committed else {yard}
        if past.arrived or not ends:
            return [own]
        key = (planned, fixed, frozenset(ends))
        if key not in self._found:
            self._found[key] = self._search(*key)
        return [own, *(route for route in self._found[key] if route != own and self._suits(train, route))]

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

    def _search(self, planned: Route, fixed: Route, ends: frozenset[str]) -> list[Route]:
        """Routes on from `fixed` to one of `ends`, the quickest first."""
        trains = self.problem.timetable.trains.values()
        choosers = sum(train.kind == "freight" for train in trains) if self.problem.options.reroute else 1
        most = max(FEWEST_ROUTES, min(MOST_ROUTES, ROUTES_IN_ALL // choosers))
        to_go = self._distances_to(ends)
        found = list[Route]()
        frontier = [(0, 0, fixed)]
        for _ in range(MOST_EXPANSIONS):
            if not frontier:
                return found
            _, run_s, route = heapq.heappop(frontier)
            on_plan = route == planned[: len(route)]
            if route[-1] in ends and not (on_plan and route[-1] == planned[-1]):
                if len(found) == most:
                    break
                found.append(route)
            if not on_plan and ends.issubset(route):
                continue
            ahead = planned[len(route)] if on_plan and len(route) < len(planned) else None
            for there in self.problem.timetable.network.neighbours[route[-1]]:
                if there in to_go and (there == ahead or there not in route):
                    further_s = run_s + self._run_s(route[-1], there)
                    heapq.heappush(frontier, (further_s + to_go[there], further_s, (*route, there)))
        self.complete = False
        return found

    def _run_s(self, here: str, there: str) -> int:
        """Only orders the search, so a segment with no running time is merely put last."""
        timetable = self.problem.timetable
        return timetable.freight_runs.get(timetable.network.between[here, there].id, UNTIMED_RUN_S)

    def running_times(self, start: str, avoiding: frozenset[str] = frozenset()) -> Mapping[str, int]:
        """The least time to each location that a freight train can reach from `start`."""
        times = self._distances_to(frozenset([start]), avoiding)
        return {location: run_s for location, run_s in times.items() if run_s < UNTIMED_RUN_S}

    def _distances_to(
        self, ends: frozenset[str], avoiding: frozenset[str] = frozenset()
    ) -> Mapping[str, int]:
        """By Dijkstra's algorithm."""
        if (ends, avoiding) not in self._distances:
            distances: dict[str, int] = {}
            frontier = [(0, end) for end in sorted(ends)]
            while frontier:
                run_s, here = heapq.heappop(frontier)
                if here not in distances and (here not in avoiding or here in ends):
                    distances[here] = run_s
                    for there in self.problem.timetable.network.neighbours[here]:
                        heapq.heappush(frontier, (run_s + self._run_s(here, there), there))
            self._distances[ends, avoiding] = distances
        return self._distances[ends, avoiding]
