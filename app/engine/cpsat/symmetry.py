"""Symmetry breaking: trains that a model cannot tell apart get one fixed order, in place of every order."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel

from app.engine.cpsat.train_variables import PathVars
from app.engine.kernel.records import ARRIVAL_LATENESS, Instance


def break_symmetry(model: CpModel, instance: Instance, paths: Iterable[PathVars]) -> None:
    """Order the arrivals of like trains. Each must have one routing, in a model that separates every pair."""
    alike = defaultdict(list)
    for path in paths:
        if (signature := _signature(instance, path)) is not None:
            alike[signature].append(path.events[instance.routings["last"][path.routing]].time)
    for arrivals in alike.values():
        for earlier, later in pairwise(arrivals):
            model.add(earlier <= later)


def _signature(instance: Instance, path: PathVars) -> Hashable | None:
    """All that the model knows of a train that is late for certain, and not yet at a modelled place."""
    routing = instance.routings[path.routing]
    train = instance.trains[routing["train"]]
    last = int(routing["last"])
    modelled = [occupation.step for occupation in path.occupations]
    weights = instance.weights[routing["train"]]
    # Trains that exchange their last steps keep their total cost only if they pay for nothing but arriving.
    if weights[instance.measures != ARRIVAL_LATENESS].any():
        return None
    unbroken = modelled == list(range(last - len(modelled), last))
    if not modelled or not unbroken or modelled[0] <= routing["start"] + 1 or not train["interrupted"]:
        return None
    late = path.events[last].lo + instance.now > instance.steps["planned"][last]
    has_exit_order = any(routing["train"] in instance.exit_orders[role] for role in ("leader", "follower"))
    if not late or has_exit_order or any(occupation.kept for occupation in path.occupations):
        return None
    fields = ["place", "forward", "min_s", "planned_s", "costs_stop", "brake_s", "start_s"]
    steps = instance.steps[fields][modelled[0] : last + 1].tolist()
    return (
        int(train["weight"]),
        tuple(weights.tolist()),
        int(routing["diversion"]),
        tuple(steps),
        tuple(path.signature[-2 * len(modelled) - 1 :]),
    )
