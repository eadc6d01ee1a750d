"""The true optimum of a tiny problem, found with no solver and no code of the engines.

It is exact, and has no horizon. Every choice of routes is tried. For each, the rules are clauses over times
and tracks (`clauses`), which are searched in full (`disjunctions`). All tiers but the transport time only
grow when a time does, so a branch's least solution is its best for them. A plan with less transport time
must give some train less, and that is searched as one more clause. The checker and the metrics have the last
word on the result.
"""

from itertools import product

from app.railway.checker import check
from app.railway.checker.journey import Journey
from app.railway.checker.route_rules import route_allowed
from app.railway.metrics import measure
from app.railway.timetable import TrainPath
from tests.support.clauses import state_rules
from tests.support.disjunctions import search


def best(problem):
    """The value of each tier in an optimal plan, or None if no plan exists. `feasible` gives ()."""
    paths = best_plan(problem)
    return None if paths is None else cost(problem, paths)


def cost(problem, paths):
    metrics = measure(problem, paths)
    return tuple(getattr(metrics, tier) for tier in problem.tiers)


def best_plan(problem):
    """An optimal plan, not tidied, or None if no plan exists."""
    trains, found = problem.timetable.trains, _Incumbent(problem)
    for journeys in product(*(journey_choices(problem, train) for train in trains.values())):
        if found.cost != ():
            found.improve(*state_rules(problem, journeys))
    if found.paths is None:
        return None
    paths = {train: path for train, path in found.paths.items() if path != trains[train].planned}
    assert check(problem, paths) == [], "the clauses allow a plan that the checker refuses"
    assert cost(problem, paths) == found.cost, "the search and the metrics disagree"
    return paths


class _Incumbent:
    def __init__(self, problem):
        self.tiers, self.cost, self.paths = problem.tiers, None, None

    def improve(self, formula, runners):
        interrupted = [runner for runner in runners if runner.facts.interrupted]
        ends = [(runner.times[0], runner.arrival) for runner in interrupted]

        def costs(values, transport_s):
            return tuple(
                transport_s if tier == "transport_time_s" else _lateness(tier, runners, values)
                for tier in self.tiers
            )

        def shortest(least):
            return [least.item(a.unknown, b.unknown) + b.offset - a.offset for a, b in ends]

        def is_hopeless(values, least):
            return self.cost is not None and costs(values, sum(shortest(least))) >= self.cost

        def on_solution(values, least):
            taken = [arrival.value(values) - departure.value(values) for departure, arrival in ends]
            if self.cost is None or costs(values, sum(taken)) < self.cost:
                self.cost = costs(values, sum(taken))
                self.paths = {runner.train.id: runner.path(values) for runner in runners}
            if "transport_time_s" not in self.tiers:
                return []
            slow = [
                (*end, s, low) for end, s, low in zip(ends, taken, shortest(least), strict=True) if s > low
            ]
            # The first ways add nothing to the last, but spare coming down a second at a time.
            leaps = [arrival <= departure + int(low + s) // 2 for departure, arrival, s, low in slow]
            return leaps + [arrival < departure + s for departure, arrival, s, _ in slow]

        search(formula, is_hopeless, on_solution)


def _lateness(tier, runners, values):
    total = 0
    for runner in runners:
        facts = runner.facts
        late = max(0, runner.arrival.value(values) - runner.train.planned.times[-1])
        if tier == "total_delay_s":
            total += late * runner.train.weight
        elif tier == "interrupted_delay_s":
            total += late if facts.interrupted else 0
        elif not facts.interrupted:
            on_the_way = zip(runner.times[:-1], facts.planned_times, strict=False)
            total += max(
                [late, *(t.value(values) - planned for t, planned in on_the_way if planned is not None)]
            )
    return total


def journey_choices(problem, train):
    """A Journey, without times or tracks, for each route that the checker lets the train take."""
    network, planned = problem.timetable.network, train.planned.route
    routes = [planned, problem.past[train.id].path.route]
    if problem.options.reroute or problem.options.diversions:
        routes += [route for calls in range(len(planned)) for route in _onward(network, planned[: calls + 1])]
    choices = []
    for route in dict.fromkeys(route for route in routes if len(route) > 1):
        blank = TrainPath(route, (problem.now,) * (2 * len(route) - 2), (None,) * (2 * len(route) - 3))
        journey = Journey(problem, train, blank)
        if not any(route_allowed(journey)):
            choices.append(journey)
    return choices


def _onward(network, route):
    yield route
    for location in network.neighbours[route[-1]]:
        if location not in route:
            yield from _onward(network, (*route, location))
