"""A CP-SAT model of some trains at some places. Whatever it leaves out, it relaxes."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr, LinearExprT

from app.engine.arrays import Solution
from app.engine.bounds.propagation import Domains
from app.engine.budget import Budget
from app.engine.cpsat import conflict_constraints
from app.engine.cpsat.symmetry import order_twins
from app.engine.cpsat.train_variables import AbandonedError, Journey, JourneyBuilder, Stay, in_time
from app.engine.kernel import records
from app.engine.kernel.propagation import propagate
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Scratch

# Up to this many pairs of stays, all are separated at once; beyond it, only those of trains that have met.
EAGER_PAIRS = 6000
CONSTRAINT_WORK_S = 1.5e-5


@dataclass
class Scope:
    """What the model takes in. It grows whenever a solution clashes with something left out."""

    trains: set[int]
    # By place, whether occupations there are modelled, and whether its blocks are counted.
    region: Array
    counted: Array
    met: set[tuple[int, int]] = field(default_factory=set)


class Model:
    def __init__(self, narrowed: Domains, scope: Scope, scratch: Scratch, budget: Budget) -> None:
        self.cp = CpModel()
        self._layout, self._floors, self._budget = narrowed.instance, narrowed.lower_bounds, budget
        self._horizon = _horizon(narrowed.instance)
        self.journeys = {
            train: self._journeys(narrowed, scope, scratch, train) for train in sorted(scope.trains)
        }
        everyone = [journey for journeys in self.journeys.values() for journey in journeys]
        separated_all = self._separate(everyone, scope)
        if separated_all:
            order_twins(self.cp, self._layout, (own[0] for own in self.journeys.values() if len(own) == 1))
        conflict_constraints.keep_exit_orders(self.cp, self._layout, self.journeys)
        conflict_constraints.space_arrivals(self.cp, self._layout, everyone, budget)
        conflict_constraints.limit_diversions(self.cp, self._layout, everyone)
        budget.charge(len(self.cp.proto.constraints) * CONSTRAINT_WORK_S)

    def _journeys(self, narrowed: Domains, scope: Scope, scratch: Scratch, train: int) -> list[Journey]:
        instance, journeys = self._layout, []
        routings = range(instance.trains["first_routing"][train], instance.trains["end_routing"][train])
        for routing_index in in_time(routings, self._budget):
            if instance.routings["start"][routing_index] < instance.routings["last"][routing_index]:
                if not propagate(instance, narrowed.mandatory, scratch, routing_index):
                    continue
                if scratch.query["overflow"][0]:
                    raise AbandonedError
            journeys.append(Journey(routing_index, True if len(routings) == 1 else self.cp.new_bool_var("")))
            JourneyBuilder(self.cp, instance, scratch, journeys[-1], self._horizon).build(scope.region)
        self.cp.add_exactly_one(journey.taken for journey in journeys)
        return journeys

    def _separate(self, journeys: list[Journey], scope: Scope) -> bool:
        """Says whether every pair of stays is separated."""
        places, at_place = self._layout.places, defaultdict[int, list[Stay]](list)
        for journey in journeys:
            for stay in journey.stays:
                at_place[int(self._layout.steps["place"][stay.step])].append(stay)
        pairs = []
        for place, stays in in_time(at_place.items(), self._budget):
            _, headway_s, blocks = places[place].tolist()
            if blocks:
                near = (
                    pair for pair in combinations(stays, 2) if conflict_constraints.can_meet(*pair, headway_s)
                )
                pairs += [(one, other, headway_s, blocks) for one, other in near]
            for stay in in_time(stays if blocks > 1 and scope.counted[place] else (), self._budget):
                if not stay.entered:
                    conflict_constraints.count_blocks(self.cp, stay, stays, headway_s, blocks)
        for one, other, headway_s, blocks in in_time(pairs, self._budget):
            if len(pairs) <= EAGER_PAIRS or (one.train, other.train) in scope.met:
                conflict_constraints.separate(self.cp, one, other, headway_s, blocks)
        return len(pairs) <= EAGER_PAIRS

    def total(self, tier: int) -> tuple[LinearExprT, int]:
        """The modelled trains' cost on a tier, and the floors of all the others."""
        costs = [self._cost(train, tier) for train in self.journeys]
        others = int(self._floors[:, tier].sum() - self._floors[list(self.journeys), tier].sum())
        return LinearExpr.sum(costs), others

    def _cost(self, train: int, tier: int) -> LinearExprT:
        instance, measure = self._layout, self._layout.measures[tier]
        record, lower_bound = instance.trains[train], int(self._floors[train, tier])
        weight = int(instance.weights[train, tier])
        if not weight:
            return 0
        # No delay and no transport time is longer than from the train's first time to the horizon.
        own = instance.routings[record["first_routing"]]
        since = min(
            instance.now, instance.steps["planned"][own["first"]], instance.windows["lo"][own["first"]]
        )
        longest_s = int(self._horizon + instance.now - since + instance.routings["penalty_s"].max())
        cost: IntVar = self.cp.new_int_var(-(-lower_bound // weight), longest_s, "")
        for journey in self.journeys[train]:
            routing = instance.routings[journey.routing]
            first, last = int(routing["first"]), int(routing["last"])
            if measure == records.JOURNEY_TIME:
                spent = journey.events[last].time + int(routing["penalty_s"]) - journey.events[first].time
                self.cp.add(cost >= spent).only_enforce_if(journey.taken)
                continue
            measured = {records.WORST_LATENESS: list(journey.events), records.ARRIVAL_LATENESS: [last]}
            for step in measured[measure]:
                event, planned = journey.events[step], int(instance.steps["planned"][step]) - instance.now
                if event.hi - planned > lower_bound // weight:
                    self.cp.add(cost >= event.time - planned).only_enforce_if(journey.taken)
        return weight * cost

    def read(self, solver: CpSolver, rest: Solution) -> Solution:
        """The solver's paths, with no track where they are not modelled, and `rest` for the other trains."""
        instance, routing_index, time, track = (
            self._layout,
            rest.routing.copy(),
            rest.time.copy(),
            rest.track.copy(),
        )
        for train, journeys in self.journeys.items():
            journey = next(journey for journey in journeys if solver.boolean_value(journey.taken))
            first, start, last = instance.routings[["first", "start", "last"]][journey.routing].tolist()
            routing_index[train], track[first : last + 1] = journey.routing, NONE
            time[first:start] = instance.windows["lo"][first:start]
            track[first:start] = [
                usable.bit_length() - 1 for usable in instance.windows["usable"][first:start].tolist()
            ]
            for step, event in journey.events.items():
                time[step] = solver.value(event.time) + instance.now
            for stay in journey.stays:
                track[stay.step] = next(local for local, on in stay.on.items() if solver.boolean_value(on))
        return Solution(routing_index, time, track)


def _horizon(instance: Instance) -> int:
    """Seconds from `now` within which some best plan lies, if any plan does.

    After the last time that the problem names, any pause between two events can be cut to the longest
    distance that a rule asks for, without breaking a rule or raising a cost.
    """
    steps, planned = instance.steps, instance.steps["planned"]
    named = [
        planned[planned != NEVER],
        steps["kept"][steps["kept"] != NEVER],
        instance.windows["lo"],
        instance.closures["end"],
        instance.blockages["end"],
    ]
    longest_s = int((steps["min_s"] + steps["brake_s"] + steps["start_s"]).max(initial=0))
    pause_s = max(
        longest_s, int(instance.places["headway_s"].max()), int(instance.closures["gap_s"].max(initial=0))
    )
    movable = int(np.count_nonzero(instance.windows["hi"] > NEVER // 2))
    finite = instance.windows["hi"][instance.windows["hi"] <= NEVER // 2]
    return (
        int(np.concatenate([*named, finite]).max(initial=instance.now))
        - instance.now
        + (movable + 1) * pause_s
    )
