"""Dijkstra's shortest paths through a network that is known only as pairs of neighbours.

Ties go by location id, so the order of a file's rows does not change a route. networkx breaks them by order.
"""

from collections import defaultdict
from collections.abc import Mapping
from heapq import heappop, heappush
from math import inf

# Two neighbouring locations.
Ends = frozenset[str]


class ShortestPaths:
    def __init__(self, lengths: Mapping[Ends, float]) -> None:
        self.neighbours: dict[str, list[tuple[str, float]]] = defaultdict(list)
        for ends, length in lengths.items():
            start, end = sorted(ends)
            self.neighbours[start].append((end, length))
            self.neighbours[end].append((start, length))

    def reach(
        self, start: str, within: float = inf, end: str | None = None, steps_under: float = inf
    ) -> dict[str, str]:
        """The locations near `start`, each with the one before it on the shortest way. It stops at `end`."""
        before: dict[str, str] = {}
        queue = [(0.0, start, start)]
        while queue and end not in before:
            distance, location, previous = heappop(queue)
            if location not in before and distance <= within:
                before[location] = previous
                for neighbour, length in self.neighbours.get(location, ()):
                    if neighbour not in before and length < steps_under:
                        heappush(queue, (distance + length, neighbour, location))
        return before

    def shortest(
        self, start: str, end: str, within: float = inf, steps_under: float = inf
    ) -> list[str] | None:
        """With `steps_under`, only by way of neighbours that are nearer to each other than that."""
        before = self.reach(start, within, end, steps_under)
        if end not in before:
            return None
        way = [end]
        while way[-1] != start:
            way.append(before[way[-1]])
        return way[::-1]
