"""Trains that a model cannot tell apart. Fixing their order spares CP-SAT all their permutations."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel

from app.engine.cpsat.train_variables import Journey
from app.engine.kernel.records import ARRIVAL_LATENESS, Instance


def order_twins(model: CpModel, instance: Instance, journeys: Iterable[Journey]) -> None:
    """`journeys` are their trains' only ones, in a model that separates every pair."""
    alike = defaultdict(list)
    for journey in journeys:
        if (likeness := _likeness(instance, journey)) is not None:
            alike[likeness].append(journey.events[instance.routings["last"][journey.routing]].time)
    for arrivals in alike.values():
        for earlier, later in pairwise(arrivals):
            model.add(earlier <= later)


def _likeness(instance: Instance, journey: Journey) -> Hashable | None:
    """All that the model knows of a train that is late for certain, and not yet at a modelled place."""
    routing, stays = instance.routings[journey.routing], journey.stays
    train, last = instance.trains[routing["train"]], int(routing["last"])
    weights = instance.weights[routing["train"]]
    # Trains that exchange their last steps keep their total cost only if they pay for nothing but arriving.
    if weights[instance.measures != ARRIVAL_LATENESS].any():
        return None
    unbroken = [stay.step for stay in stays] == list(range(last - len(stays), last))
    if not stays or not unbroken or stays[0].step <= routing["start"] + 1 or not train["interrupted"]:
        return None
    late = journey.events[last].lo + instance.now > instance.steps["planned"][last]
    in_convoy = (
        routing["train"] in instance.exit_orders["leader"]
        or routing["train"] in instance.exit_orders["follower"]
    )
    if not late or in_convoy or any(stay.kept for stay in stays):
        return None
    fields = ["place", "forward", "min_s", "planned_s", "costs_stop", "brake_s", "start_s"]
    steps = instance.steps[fields][stays[0].step : last + 1].tolist()
    return (
        int(train["weight"]),
        tuple(weights.tolist()),
        int(routing["diversion"]),
        tuple(steps),
        tuple(journey.outline[-2 * len(stays) - 1 :]),
    )
