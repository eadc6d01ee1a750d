"""The least waiting of a yard's queue, where each train can arrive only at its own times.

This is the time-indexed linear program of single-machine scheduling. Its dual gives each train a value. The
bound is then worked out from those values in whole numbers, and holds whatever they are.
"""

from collections.abc import Iterator, Sequence

from ortools.linear_solver import pywraplp  # type: ignore[import-untyped]

from app.engine.bounds.sequencing import QueuedTrain, without_exemptions
from app.engine.budget import Budget

# A gap is cut into as many slots as these allow. More lose less to rounding, and take longer.
MOST_SLOTS_A_GAP = 30
MOST_VARIABLES = 15_000
# What a deterministic job is charged for each.
VARIABLE_WORK_S = 8e-6


def least_waiting_in_slots(queue: Sequence[QueuedTrain], gap_s: int, budget: Budget) -> int:
    """The least weighted waiting, with arrivals `gap_s` apart; 0 if time runs out or they are too many."""
    queue = without_exemptions(queue, gap_s)
    start = min((one.earliest for one in queue), default=0)
    gaps = (_cleared_by(queue, gap_s) - start) // gap_s + 1
    end = start + gaps * gap_s
    queue = [one for one in queue if one.earliest < end]
    width = min(MOST_SLOTS_A_GAP, MOST_VARIABLES // max(1, len(queue) * gaps))
    if len(queue) < 2 or gaps < 1 or not width or budget.over():
        return 0
    costs = [dict(_slot_costs(one, start, end, gap_s, width)) for one in queue]
    # A train that takes no slot is diverted, or arrives after the last.
    otherwise = [
        one.weight * ((end if one.elsewhere is None else min(end, one.elsewhere)) - one.soonest)
        for one in queue
    ]
    values = _values(costs, otherwise, gaps * width, width, budget)
    return max(0, _bound(costs, values, gaps * width, width))


def _cleared_by(queue: Sequence[QueuedTrain], gap_s: int) -> int:
    """When the last train that must wait arrives, if they come in order of readiness."""
    free_from = cleared = 0
    for one in sorted(queue, key=lambda one: one.earliest):
        arrival = min((max(lo, free_from) for lo, hi in one.times if hi >= free_from), default=free_from)
        cleared = arrival if arrival > one.earliest else cleared
        free_from = arrival + gap_s
    return cleared


def _slot_costs(one: QueuedTrain, start: int, end: int, gap_s: int, width: int) -> Iterator[tuple[int, int]]:
    """Each slot that the train can arrive in, with its cost. A slot that comes twice is cheapest last."""
    for lo, hi in sorted(one.times, reverse=True):
        for slot in range((lo - start) * width // gap_s, (min(hi, end - 1) - start) * width // gap_s + 1):
            yield slot, one.weight * (max(lo, start + slot * gap_s // width) - one.soonest)


def _values(
    costs: Sequence[dict[int, int]], otherwise: Sequence[int], slots: int, width: int, budget: Budget
) -> list[int]:
    """The duals of the trains, none above its `otherwise`. The yard is one unit of flow through the slots."""
    solver = pywraplp.Solver.CreateSolver("GLOP")
    objective = solver.Objective()
    nodes = [solver.Constraint(supply, supply) for supply in (1, *[0] * (slots - 1), -1)]

    def variable(cost: int, *terms: tuple[pywraplp.Constraint, int]) -> None:
        new = solver.NumVar(0, solver.infinity(), "")
        objective.SetCoefficient(new, cost)
        for row, factor in terms:
            row.SetCoefficient(new, factor)

    for slot in range(slots):
        variable(0, (nodes[slot], 1), (nodes[slot + 1], -1))
    trains = [solver.Constraint(1, 1) for _ in costs]
    for train, own, most in zip(trains, costs, otherwise, strict=True):
        variable(most, (train, 1))
        for slot, cost in own.items():
            variable(cost, (train, 1), (nodes[slot], 1), (nodes[min(slot + width, slots)], -1))
    budget.charge(solver.NumVariables() * VARIABLE_WORK_S)
    if not budget.deterministic:
        solver.SetTimeLimit(1 + int(1000 * budget.left_in_all()))
    if solver.Solve() != pywraplp.Solver.OPTIMAL:
        return [0] * len(costs)
    return [min(round(train.dual_value()), most) for train, most in zip(trains, otherwise, strict=True)]


def _bound(costs: Sequence[dict[int, int]], values: Sequence[int], slots: int, width: int) -> int:
    """The sum of the values, less the most that spaced arrivals save on them if any train may come often."""
    savings = [0] * slots
    for own, value in zip(costs, values, strict=True):
        for slot, cost in own.items():
            savings[slot] = max(savings[slot], value - cost)
    most_from = [0] * (slots + width)
    for slot in reversed(range(slots)):
        most_from[slot] = max(most_from[slot + 1], savings[slot] + most_from[slot + width])
    return sum(values) - most_from[0]
