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
from app.engine.cpsat.arrival_order import arrival_orders
from app.engine.cpsat.symmetry import break_symmetry
from app.engine.cpsat.train_variables import AbandonedError, PathBuilder, PathVars, in_time
from app.engine.kernel import records
from app.engine.kernel.occupancy import remove
from app.engine.kernel.propagation import propagate
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Scratch

# Up to this many pairs of occupations, all are separated at once; beyond it, only those of trains that
# have been in conflict. More gives a larger model, and fewer rounds.
EAGER_PAIRS = 6000
# What a deterministic job is charged for writing one constraint.
CONSTRAINT_WORK_S = 1.5e-5


@dataclass
class Scope:
    """What the model takes in. It grows whenever a solution conflicts with something left out."""

    trains: set[int]
    # By place, whether occupations there are modelled, and whether its blocks are counted.
    region: Array
    counted: Array
    # By train, the lateness up to which it is modelled. A later one *drops out*: it pays that, and takes no
    # track. So a train that could be a day late gets variables only for the hour or so that matters.
    reach_s: Array
    # The pairs of trains that a solution has had in conflict.
    met: set[tuple[int, int]] = field(default_factory=set)


class RelaxedModel:
    """The variables and constraints of one scope. Building overwrites `scratch`, and may be abandoned."""

    def __init__(self, domains: Domains, scope: Scope, tiers: int, scratch: Scratch, budget: Budget) -> None:
        """The cost will be limited on the first so many `tiers`."""
        self.cp = CpModel()
        self._instance = domains.instance
        self._lower_bounds = domains.lower_bounds
        self._budget = budget
        self._horizon = _horizon(domains.instance)
        self._reach_s = scope.reach_s.copy()
        self._within_reach, self._may_drop_out = _within_reach(domains.instance, scope.reach_s, tiers)
        self._drops_out: dict[int, IntVar] = {}
        self.paths = {train: self._paths(domains, scope, scratch, train) for train in sorted(scope.trains)}
        everyone = [path for paths in self.paths.values() for path in paths]
        # The paths that every solution takes.
        self._certain = [
            own[0] for train, own in self.paths.items() if len(own) == 1 and train not in self._drops_out
        ]
        if self._separate(everyone, scope):
            break_symmetry(self.cp, self._instance, self._certain)
        conflict_constraints.keep_exit_orders(self.cp, self._instance, self.paths)
        conflict_constraints.space_arrivals(self.cp, self._instance, everyone, budget)
        conflict_constraints.limit_diversions(self.cp, self._instance, everyone)
        budget.charge(len(self.cp.proto.constraints) * CONSTRAINT_WORK_S)

    def _paths(self, domains: Domains, scope: Scope, scratch: Scratch, train: int) -> list[PathVars]:
        instance = self._within_reach if self._may_drop_out[train] else self._instance
        paths = []
        routings = range(instance.trains["first_routing"][train], instance.trains["end_routing"][train])
        for routing_index in in_time(routings, self._budget):
            if instance.routings["start"][routing_index] < instance.routings["last"][routing_index]:
                is_open = propagate(instance, domains.mandatory, scratch, routing_index)
                # What the train must occupy within its reach is not mandatory.
                remove(self._instance, domains.mandatory, train)
                if not is_open:
                    continue
                if scratch.usage["overflow"]:
                    raise AbandonedError
            is_only_way = len(routings) == 1 and not self._may_drop_out[train]
            paths.append(PathVars(routing_index, is_only_way or self.cp.new_bool_var("")))
            PathBuilder(self.cp, instance, scratch, paths[-1], self._horizon).build(scope.region)
        ways = [path.taken for path in paths]
        if self._may_drop_out[train]:
            self._drops_out[train] = self.cp.new_bool_var("")
            ways.append(self._drops_out[train])
        self.cp.add_exactly_one(ways)
        return paths

    def _separate(self, paths: list[PathVars], scope: Scope) -> bool:
        """Add the separation constraints, and say whether every pair of occupations got them."""
        at_place = defaultdict(list)
        for path in paths:
            for occupation in path.occupations:
                at_place[int(self._instance.steps["place"][occupation.step])].append(occupation)
        pairs = []
        for place, occupations in in_time(at_place.items(), self._budget):
            headway_s = int(self._instance.places["headway_s"][place])
            blocks = int(self._instance.places["blocks"][place])
            for one, other in combinations(occupations if blocks else (), 2):
                if conflict_constraints.can_meet(one, other, headway_s):
                    pairs.append((one, other, headway_s, blocks))
            for one in in_time(occupations if blocks > 1 and scope.counted[place] else (), self._budget):
                if not one.entered:
                    conflict_constraints.count_blocks(self.cp, one, occupations, headway_s, blocks)
        eager = len(pairs) <= EAGER_PAIRS
        wanted = (pair for pair in pairs if eager or (pair[0].train, pair[1].train) in scope.met)
        for pair in in_time(wanted, self._budget):
            conflict_constraints.separate(self.cp, *pair)
        return eager

    def total(self, tier: int) -> tuple[LinearExprT, int]:
        """The modelled trains' cost on a tier, and the lower bounds of all the others."""
        instance = self._instance
        weights = instance.weights[:, tier].copy()
        costs: list[LinearExprT] = []
        if instance.measures[tier] == records.ARRIVAL_LATENESS:
            for order in arrival_orders(self.cp, instance, self._certain, weights):
                shared = int(weights[order.trains].min())
                weights[order.trains] -= shared
                costs.append(shared * (LinearExpr.sum(order.times) - order.planned))
        costs += [
            int(weights[train]) * self._measured_s(train, tier) for train in self.paths if weights[train]
        ]
        others = int(self._lower_bounds[:, tier].sum() - self._lower_bounds[list(self.paths), tier].sum())
        return LinearExpr.sum(costs), others

    def _measured_s(self, train: int, tier: int) -> IntVar:
        instance = self._instance
        measure = instance.measures[tier]
        lower_bound = int(self._lower_bounds[train, tier])
        weight = int(instance.weights[train, tier])
        # No delay and no transport time is longer than from the train's first time to the horizon.
        departure = instance.routings["first"][instance.trains["first_routing"][train]]
        since = min(instance.now, instance.steps["planned"][departure], instance.windows["lo"][departure])
        longest_s = int(self._horizon + instance.now - since + instance.routings["penalty_s"].max())
        cost: IntVar = self.cp.new_int_var(-(-lower_bound // weight), longest_s, "")
        if train in self._drops_out and measure == instance.trains["goal"][train]:
            self.cp.add(cost > int(self._reach_s[train])).only_enforce_if(self._drops_out[train])
        for path in self.paths[train]:
            routing = instance.routings[path.routing]
            first, last = int(routing["first"]), int(routing["last"])
            if measure == records.JOURNEY_TIME:
                spent = path.events[last].time + int(routing["penalty_s"]) - path.events[first].time
                self.cp.add(cost >= spent).only_enforce_if(path.taken)
                continue
            measured = {records.WORST_LATENESS: list(path.events), records.ARRIVAL_LATENESS: [last]}
            for step in measured[measure]:
                event = path.events[step]
                planned = int(instance.steps["planned"][step]) - instance.now
                if event.hi - planned > lower_bound // weight:
                    self.cp.add(cost >= event.time - planned).only_enforce_if(path.taken)
        return cost

    def dropped_out(self, solver: CpSolver) -> list[int]:
        return [train for train, drops_out in self._drops_out.items() if solver.boolean_value(drops_out)]

    def read(self, solver: CpSolver, rest: Solution) -> Solution:
        """The solver's paths, with no track where they are not modelled, and `rest` for the other trains."""
        instance = self._instance
        routings = rest.routing.copy()
        time = rest.time.copy()
        track = rest.track.copy()
        for train, paths in self.paths.items():
            if (path := next((path for path in paths if solver.boolean_value(path.taken)), None)) is None:
                continue
            routings[train] = path.routing
            routing = instance.routings[path.routing]
            past = slice(routing["first"], routing["start"])
            time[past] = instance.windows["lo"][past]
            track[past] = [usable.bit_length() - 1 for usable in instance.windows["usable"][past].tolist()]
            track[routing["start"] : routing["last"] + 1] = NONE
            for step, event in path.events.items():
                time[step] = solver.value(event.time) + instance.now
            for one in path.occupations:
                track[one.step] = next(number for number, on in one.on.items() if solver.boolean_value(on))
        return Solution(routings, time, track)


def _within_reach(instance: Instance, reach_s: Array, tiers: int) -> tuple[Instance, Array]:
    """The instance with no train later than its reach; and by train, whether that takes anything from it.

    Only a train that pays for lateness is held back by dropping out. One in a yard's queue is left whole.
    """
    steps = instance.steps
    trains = instance.trains
    capped = instance.weights[:, :tiers].any(axis=1) & (trains["goal"] != records.JOURNEY_TIME)
    capped &= trains["interrupted"] == 0
    capped[instance.queuers] = False
    measured = trains["goal"][steps["train"]] == records.WORST_LATENESS
    measured[instance.routings["last"]] = True
    windows = instance.windows.copy()
    latest = steps["planned"] + reach_s[steps["train"]]
    cut = capped[steps["train"]] & measured & (windows["lo"] < windows["hi"]) & (latest < windows["hi"])
    windows["hi"][cut] = latest[cut]
    return instance._replace(windows=windows), np.bincount(steps["train"][cut], minlength=len(trains)) > 0


def _horizon(instance: Instance) -> int:
    """Seconds from `now` within which some best plan lies, if any plan does.

    After the last time that the problem names, any pause between two events can be cut to the longest
    distance that a rule asks for, without breaking a rule or raising a cost.
    """
    steps = instance.steps
    named = [
        steps["planned"][steps["planned"] != NEVER],
        steps["kept"][steps["kept"] != NEVER],
        instance.windows["lo"],
        instance.closures["end"],
        instance.blockages["end"],
    ]
    longest_s = int((steps["min_s"] + steps["brake_s"] + steps["start_s"]).max(initial=0))
    pause_s = int(max(instance.places["headway_s"].max(), instance.closures["gap_s"].max(initial=longest_s)))
    movable = int(np.count_nonzero(instance.windows["hi"] > NEVER // 2))
    finite = instance.windows["hi"][instance.windows["hi"] <= NEVER // 2]
    last_named = int(np.concatenate([*named, finite]).max(initial=instance.now))
    return last_named - instance.now + (movable + 1) * pause_s
