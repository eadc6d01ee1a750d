"""Where one train runs from A straight to B and others list points between, finds out which is so:

A ── x ── y ── B      the first train omits x and y

A ──────────── B      or it has a line of its own, past the yard
 └── yard ────┘
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from app.formats.common.shortest_paths import Ends, ShortestPaths
from app.formats.draft import DraftTrain, ImportDraft
from app.formats.normalise.interpolation import running_times

# A train that lists more points may take this much longer and still be on the same line.
_SLOWER, _SLOWER_S = 4, 300
# A way that no one train shows whole must match more closely, and be more than two sides of a triangle.
_SLOWER_IF_PIECED, _LEAST_PIECES = 1.5, 3
# What a listed section takes if no train shows it.
_LEAST_RUN_S = 60
_MOST_POINTS = 500
# Trains list their passing points if they have this many for each run that has a longer way.
_PASSES_FOR_EACH_DOUBT = 2
# A file lists every point if no more than this share of its segments have a longer way.
_FEW_DOUBTS = 0.05
# A way that takes this many times as long may well be another line.
_DETOUR = 2

Route = tuple[str, ...]
# The points between two calls, by those calls in order of travel.
Ways = dict[tuple[str, str], Route]


@dataclass
class _RouteUse:
    """The trains that have one route."""

    trains: int = 0
    # The most points that one of them lists without stopping there.
    passes: int = 0
    has_passengers: bool = False
    omits_no_points: bool = False


@dataclass
class _ListedRoutes:
    usual_s: Mapping[Ends, float]
    routes: dict[Route, _RouteUse] = field(default_factory=lambda: defaultdict(_RouteUse))
    # The routes that have each pair as two calls in a row.
    direct: dict[Ends, list[Route]] = field(default_factory=lambda: defaultdict(list))
    termini: set[str] = field(default_factory=set)
    passenger_places: set[str] = field(default_factory=set)

    def add(self, train: DraftTrain) -> None:
        route = tuple(call.location for call in train.calls)
        use = self.routes[route]
        if not use.trains:
            self.termini.update((route[0], route[-1]))
            for ends in dict.fromkeys(map(frozenset, pairwise(route))):
                self.direct[ends].append(route)
        use.trains += 1
        passes = (c.arrival == c.departure if c.stops is None else not c.stops for c in train.calls[1:-1])
        use.passes = max(use.passes, sum(passes))
        use.omits_no_points |= train.origin.omits_no_points
        if train.kind == "passenger" and not use.has_passengers:
            use.has_passengers = True
            self.passenger_places.update(route)

    def lists_only_stops(self, ends: Ends) -> bool:
        """Whether the trains that make this run, and most others, list no point that they only pass."""
        return self.mostly_stops and not any(self.routes[route].passes for route in self.direct[ends])

    @cached_property
    def mostly_stops(self) -> bool:
        return 2 * sum(use.passes > 0 for use in self.routes.values()) <= len(self.routes)

    def time_s(self, way: Sequence[str]) -> float:
        return sum(self.usual_s.get(frozenset(pair), 0) for pair in pairwise(way))


def omitted_points(draft: ImportDraft) -> Ways:
    """For two calls in a row of some train, the points that lie between them."""
    traffic = _ListedRoutes(running_times(draft.trains))
    for train in draft.trains:
        traffic.add(train)
    certain = {
        ends
        for ends, routes in traffic.direct.items()
        if any(traffic.routes[it].omits_no_points for it in routes)
    }
    shown = _shown_by_trains(traffic)
    # A row of a table may stand for a whole stretch, unless the longer way has its own rows too.
    stretches = {
        frozenset((start, end))
        for (start, end), way in shown.items()
        if any(frozenset(pair) not in draft.sections for pair in pairwise((start, *way, end)))
    }
    certain |= draft.sections.keys() - stretches
    shown = {pair: way for pair, way in shown.items() if frozenset(pair) not in certain}
    ways = shown | _pieced(
        traffic, traffic.direct.keys() - set(map(frozenset, shown)), certain, draft.sections
    )
    own = _own_lines(ways, traffic)
    for ends, (start, end) in {frozenset(pair): pair for pair in shown}.items():
        if ends in own:
            message = (
                f"Trains from {start} straight to {end} are taken to have a line of their own, as they list "
                f"the other points that they pass. Others run by way of {', '.join(shown[start, end][:10])}."
            )
            draft.assume("direct_line_inferred", message, location=start)
    return {pair: way for pair, way in ways.items() if frozenset(pair) not in own}


def _shown_by_trains(traffic: _ListedRoutes) -> Ways:
    """The longer way that the most trains take, of those that are not far slower."""
    neighbours = defaultdict(set)
    for start, end in traffic.direct:
        neighbours[start].add(end)
        neighbours[end].add(start)
    trains = Counter[Route]()
    for route, use in traffic.routes.items():
        # A train that comes round again shows two real ways between the same points.
        own = set(map(frozenset, pairwise(route)))
        for way in _detours(route, neighbours):
            if frozenset((way[0], way[-1])) not in own:
                trains[way] += use.trains
    found: Ways = {}
    for way in sorted(trains, key=lambda way: (-trains[way], -len(way), way)):
        pair = way[0], way[-1]
        direct_s = traffic.usual_s.get(frozenset(pair))
        if pair not in found and (direct_s is None or traffic.time_s(way) <= _SLOWER * direct_s + _SLOWER_S):
            found[pair] = way[1:-1]
    return found


def _detours(route: Route, neighbours: dict[str, set[str]]) -> Iterator[Route]:
    """The stretches of a route, with no location twice, whose two ends are neighbours for some train."""
    seen: dict[str, int] = {}
    start = 0
    for index, location in enumerate(route):
        start = max(start, seen.get(location, -1) + 1)
        for earlier in sorted(seen[other] for other in seen.keys() & neighbours[location]):
            if max(start, index - _MOST_POINTS) <= earlier < index - 1:
                yield route[earlier : index + 1]
        seen[location] = index


def _pieced(
    traffic: _ListedRoutes, unexplained: set[Ends], certain: set[Ends], listed: Collection[Ends]
) -> Ways:
    """The ways through a table's sections, or through the shorter runs of several trains."""
    usual_s = traffic.usual_s
    by_table = ShortestPaths({ends: usual_s.get(ends, _LEAST_RUN_S) for ends in listed})
    by_trains = ShortestPaths({ends: usual_s.get(ends, _LEAST_RUN_S) for ends in {*unexplained, *listed}})
    found: Ways = {}
    for start, end in sorted(sorted(ends) for ends in unexplained - certain if ends in usual_s):
        direct_s = usual_s[frozenset((start, end))]
        way = by_table.shortest(start, end, _SLOWER * direct_s + _SLOWER_S)
        if way is None and traffic.lists_only_stops(frozenset((start, end))):
            way = by_trains.shortest(start, end, _SLOWER_IF_PIECED * direct_s, steps_under=direct_s)
            way = way if way and len(way) > _LEAST_PIECES else None
        if way:
            found[start, end], found[end, start] = tuple(way[1:-1]), tuple(way[-2:0:-1])
    return found


def _own_lines(ways: Ways, traffic: _ListedRoutes) -> set[Ends]:
    """The runs that have a longer way, but whose trains would have listed its points if they took it."""
    doubtful = {frozenset(pair) for pair in ways}
    doubts = Counter(route for ends in doubtful for route in traffic.direct[ends])
    lists_every_point = len(doubtful) <= _FEW_DOUBTS * len(traffic.direct)
    own = set()
    for (start, end), way in ways.items():
        ends = frozenset((start, end))
        uses = [(traffic.routes[route], doubts[route]) for route in traffic.direct[ends]]
        thorough = [use for use, its_doubts in uses if use.passes >= _PASSES_FOR_EACH_DOUBT * its_doubts]
        termini = traffic.termini.intersection(way)
        detour = traffic.time_s((start, *way, end)) > _DETOUR * traffic.usual_s.get(ends, 0)
        through_yard = termini - traffic.passenger_places and any(use.has_passengers for use in thorough)
        # A second way is built to serve something. One that is as quick and serves nothing is the same line.
        signs = lists_every_point + bool(termini) + detour
        if through_yard or (thorough and signs >= 2):
            own.add(ends)
    return own
