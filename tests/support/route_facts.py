"""The routes that a train may take, and what is planned on each, worked out apart from the checker."""

from app.railway.network import is_yard
from app.railway.occupations import planned_events, planned_occupation


class RouteFacts:
    """One train on one route. Every list is by the events, occupations or calls of that route."""

    def __init__(self, problem, train, route):
        self.problem, self.train, self.id, self.route = problem, train, train.id, route
        self.past, planned = problem.past[train.id], train.planned
        self.passenger, self.interrupted = train.kind == "passenger", train.id in problem.interrupted
        self.diverted = route[-1] != planned.route[-1]
        self.forecast, self.first_order = problem.forecast.get(train.id), problem.ordered_from.get(train.id)
        self.keeps_to_forecast = self.forecast is not None and (self.passenger or problem.closure_scope)
        self.is_off_plan = self.forecast != planned or self.first_order is not None
        fixed = self.past.fixed_route
        self.committed = route == self.past.path.route and (
            self.past.arrived or fixed != planned.route[: len(fixed)]
        )
        self.events = planned_events(planned.route, route)
        self.same = [planned_occupation(self.events, k) for k in range(len(self.events) - 1)]
        self.planned_times = [None if event is None else planned.times[event] for event in self.events]
        self.planned_tracks = [None if own is None else planned.tracks[own] for own in self.same]
        self.planned_s, self.minimums = [], []
        for k, own in enumerate(self.same):
            off_route_s = 0 if k % 2 else problem.timetable.freight_runs.get(self.place(k).id)
            self.planned_s.append(off_route_s if own is None else planned.times[own + 1] - planned.times[own])
            self.minimums.append(off_route_s if own is None else train.minimums[own])
        self.stops = [True, *(own is not None and train.stops[own // 2 + 1] for own in self.same[1::2]), True]

    def place(self, k):
        return self.problem.timetable.network.place(self.route, k)

    def in_yard(self, k):
        return is_yard(self.place(k))

    def expected(self, event):
        return (self.forecast or self.train.planned).times[self.events[event]]

    def estimate(self, event):
        return self.problem.not_before.get(self.id, {}).get(self.events[event], 0)

    def late_after(self, planned_event):
        time = self.train.planned.times[planned_event]
        left_alone = self.problem.closure_scope and not self.interrupted and self.first_order is None
        return max(time, self.forecast.times[planned_event]) if left_alone else time

    def decisions(self, code):
        return [
            it for it in self.problem.options.decisions if it.code == code and it.train in (None, self.id)
        ]

    @property
    def admitted(self):
        return self.id in self.problem.options.admit or bool(self.decisions("admit"))

    def holds(self):
        """Each decided hold, and the event that ends it, which is None if this route has none."""
        departures = [event for event in range(self.past.count, len(self.events)) if event % 2 == 0]
        for hold in self.problem.decided.holds.get(self.id, ()):
            yield hold, next((event for event in departures if self.route[event // 2] == hold.location), None)

    def is_equipped(self, track):
        return track.offers is None or all(need in track.offers for need in self.train.needs)

    def under_orders(self, k):
        return self.first_order is not None and (self.same[k] is None or self.same[k] + 1 >= self.first_order)

    def has_passenger_waiver(self, k):
        may_be_held = self.problem.closure_scope and self.problem.options.max_passenger_delay_s
        return self.passenger and not (may_be_held and self.under_orders(k))


def route_choices(problem, train):
    """The facts of each route that the rules let the train take."""
    past, planned, options = problem.past[train.id], train.planned.route, problem.options
    fixed = past.fixed_route
    if past.arrived:
        return [RouteFacts(problem, train, fixed)]
    on_plan = fixed == planned[: len(fixed)]
    routes = [planned if on_plan else past.path.route]
    ends = set(problem.diversions) - {planned[-1]} if train.id in problem.interrupted else set()
    if options.reroute and train.kind == "freight":
        ends.add(planned[-1])
    for decision in options.decisions:
        if decision.train == train.id and decision.yard and (decision.yard != planned[-1] or not on_plan):
            ends.add(decision.yard)
    starts = [planned[:calls] for calls in range(len(fixed), len(planned) + 1)] if on_plan else [fixed]
    for start in starts if ends else ():
        for route in _onward(problem.timetable.network, start):
            cut_short = route[-1] == planned[-1] and route == planned[: len(route)]
            if route[-1] in ends and not cut_short and 2 * len(route) - 2 > past.count:
                routes.append(route)
    choices = [RouteFacts(problem, train, route) for route in dict.fromkeys(routes)]
    return [facts for facts in choices if None not in facts.minimums]


def _onward(network, route):
    yield route
    for location in network.neighbours[route[-1]]:
        if location not in route:
            yield from _onward(network, (*route, location))
