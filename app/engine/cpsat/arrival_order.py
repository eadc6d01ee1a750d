"""A yard's queue by position: the time of its first arrival, of its second, and so on.

Trains that pay alike for delay cost the sum of these times, in whatever order they come. What CP-SAT learns
about a position therefore holds for every order, and it need not refute the orders one by one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from app.engine.cpsat.train_variables import EventVar, PathVars
from app.engine.kernel.records import NONE, Array, Instance, Record

# A shorter queue has few orders anyway. Of a longer one only the first count, for the number of literals.
FEWEST_TRAINS = 4
MOST_TRAINS = 40


@dataclass(frozen=True)
class ArrivalOrder:
    """Some trains that are sure to queue for one yard, and their arrivals in the order of time."""

    trains: Sequence[int]
    times: Sequence[IntVar]
    # The sum of the times that their lateness counts from.
    planned: int


def arrival_orders(
    model: CpModel, instance: Instance, paths: Sequence[PathVars], weights: Array
) -> Iterator[ArrivalOrder]:
    """For each yard with an arrival gap, among the trains with a weight. Each path is one that is taken."""
    closures = instance.closures[instance.closures["gap_s"] > 0]
    for yard in np.unique(closures["yard"]):
        closure = min(closures[closures["yard"] == yard], key=lambda it: it["end"])
        gap_s = int(closure["gap_s"])
        queue = list(_queue(instance, paths, weights, closure))[:MOST_TRAINS]
        if len(queue) >= FEWEST_TRAINS:
            routings = instance.routings[[path.routing for path in queue]]
            arrivals = [_arrival(instance, path) for path in queue]
            planned = int((instance.steps["planned"][routings["last"]] - instance.now).sum())
            yield ArrivalOrder(routings["train"].tolist(), _sorted(model, arrivals, gap_s), planned)


def _arrival(instance: Instance, path: PathVars) -> EventVar:
    return path.events[instance.routings["last"][path.routing]]


def _queue(
    instance: Instance, paths: Sequence[PathVars], weights: Array, closure: Record
) -> Iterator[PathVars]:
    """The earliest first: those that cannot be early, arrive after the reopening, and must keep its gap."""
    on_time: list[int] = []
    for path in sorted(paths, key=lambda it: _arrival(instance, it).lo):
        routing = instance.routings[path.routing]
        earliest = _arrival(instance, path).lo + instance.now
        pays = weights[routing["train"]] and instance.trains["freight"][routing["train"]]
        if not pays or routing["end"] != closure["yard"] or routing["start"] == routing["last"]:
            continue
        if earliest < max(closure["end"], instance.steps["planned"][routing["last"]]):
            continue
        if routing["on_plan"] != NONE and earliest <= routing["on_plan"]:
            # Two that arrive as planned need no gap, so only one of them is taken.
            if any(abs(routing["on_plan"] - other) < closure["gap_s"] for other in on_time):
                continue
            on_time.append(int(routing["on_plan"]))
        yield path


def _sorted(model: CpModel, arrivals: Sequence[EventVar], gap_s: int) -> list[IntVar]:
    """Variables for the same times in order, with a literal for each train in each position open to it."""
    possible = Domain.from_values([])
    for arrival in arrivals:
        possible = possible.union_with(arrival.time.domain)
    earliest = accumulate(sorted(it.lo for it in arrivals), lambda before, lo: max(lo, before + gap_s))
    latest = sorted(it.hi for it in arrivals)
    times = []
    positions: list[list[IntVar]] = [[] for _ in arrivals]
    for lo, hi in zip(earliest, latest, strict=True):
        time = model.new_int_var_from_domain(possible, "")
        model.add_linear_constraint(time, lo, hi)
        takers = []
        for arrival, its_positions in zip(arrivals, positions, strict=True):
            if arrival.lo <= hi and lo <= arrival.hi:
                takers.append(model.new_bool_var(""))
                its_positions.append(takers[-1])
                model.add(time == arrival.time).only_enforce_if(takers[-1])
        model.add_exactly_one(takers)
        times.append(time)
    for its_positions in positions:
        model.add_exactly_one(its_positions)
    for earlier, later in pairwise(times):
        model.add(later - earlier >= gap_s)
    return times
