"""The quickest ways through a network. They are remembered, since each trial of a job asks for the same."""

import heapq
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from app.railway.timetable import Timetable

Route = tuple[str, ...]
# Each location, with its neighbours and a freight train's running time to each.
Links = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]

MOST_EXPANSIONS = 3000
# Running times only order the search, so a segment without one is merely put last.
UNTIMED_RUN_S = 10**6
REMEMBERED_SEARCHES = 2048
REMEMBERED_DISTANCES = 256


class FoundRoutes(NamedTuple):
    routes: tuple[Route, ...]
    # Whether there are no others.
    complete: bool


class RouteSearch:
    def __init__(self, links: Links) -> None:
        self._links = dict(links)
        self._bits = {location: 1 << number for number, location in enumerate(self._links)}
        self.routes = lru_cache(REMEMBERED_SEARCHES)(self._routes)
        self.distances_to = lru_cache(REMEMBERED_DISTANCES)(self._distances_to)

    def _routes(self, planned: Route, fixed: Route, ends: frozenset[str], most: int) -> FoundRoutes:
        """Routes on from `fixed` to one of `ends`, the quickest first, by A* search."""
        to_go = self.distances_to(ends)
        bits = self._bits
        all_ends = sum(bits[end] for end in ends)
        found = list[Route]()
        # With each route go the bit set of its locations, and whether it has kept to the planned one.
        frontier = [(0, 0, fixed, sum(bits[it] for it in set(fixed)), fixed == planned[: len(fixed)])]
        for _ in range(MOST_EXPANSIONS):
            if not frontier:
                return FoundRoutes(tuple(found), complete=True)
            _, run_s, route, visited, on_plan = heapq.heappop(frontier)
            here = route[-1]
            if here in ends and not (on_plan and here == planned[-1]):
                if len(found) == most:
                    break
                found.append(route)
            if not on_plan and visited & all_ends == all_ends:
                continue
            ahead = planned[len(route)] if on_plan and len(route) < len(planned) else None
            for there, link_s in self._links[here]:
                if (there == ahead or not visited & bits[there]) and there in to_go:
                    further_s = run_s + link_s
                    longer = (*route, there), visited | bits[there], there == ahead
                    heapq.heappush(frontier, (further_s + to_go[there], further_s, *longer))
        return FoundRoutes(tuple(found), complete=False)

    def _distances_to(
        self, ends: frozenset[str], avoiding: frozenset[str] = frozenset()
    ) -> Mapping[str, int]:
        """By Dijkstra's algorithm."""
        distances: dict[str, int] = {}
        frontier = [(0, end) for end in sorted(ends)]
        while frontier:
            run_s, here = heapq.heappop(frontier)
            if here not in distances and (here not in avoiding or here in ends):
                distances[here] = run_s
                for there, link_s in self._links[here]:
                    if there not in distances:
                        heapq.heappush(frontier, (run_s + link_s, there))
        return distances


def route_search(timetable: Timetable) -> RouteSearch:
    """The same search as last time, if the network and its running times are the same."""
    network, runs = timetable.network, timetable.freight_runs

    links = tuple(
        (here, tuple((it, runs.get(network.between[here, it].id, UNTIMED_RUN_S)) for it in neighbours))
        for here, neighbours in network.neighbours.items()
    )
    return _last_search(links)


@lru_cache(maxsize=1)
def _last_search(links: Links) -> RouteSearch:
    return RouteSearch(links)
