"""The true optimum of a tiny problem, found with no solver, and no code of the engines or the checker.

It is exact, and has no horizon. Every choice of routes is tried. For each, the rules are clauses over times
and tracks (`clauses`), which are searched in full (`disjunctions`). All tiers but the transport time only
grow when a time does, so a branch's least solution is its best for them. A plan with less transport time
must give some train less, and that is searched as one more clause. The result is then held against the
checker and the metrics.
"""

from itertools import product

from app.railway.checker import check
from app.railway.metrics import measure
from tests.support.clauses import state_rules
from tests.support.disjunctions import search
from tests.support.route_facts import route_choices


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
    for journeys in product(*(route_choices(problem, train) for train in trains.values())):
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
        late = max(0, runner.arrival.value(values) - facts.late_after(-1))
        if tier == "total_delay_s":
            total += late * runner.train.weight
        elif tier == "interrupted_delay_s":
            total += late if facts.interrupted else 0
        elif not facts.interrupted:
            on_the_way = zip(runner.times[:-1], facts.events, strict=False)
            total += max(
                [
                    late,
                    *(
                        t.value(values) - facts.late_after(event)
                        for t, event in on_the_way
                        if event is not None
                    ),
                ]
            )
    return total
