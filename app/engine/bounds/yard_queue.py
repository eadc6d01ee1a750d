"""A bound from queueing: trains that end at one yard must arrive some time apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from app.engine.bounds.arrival_slots import least_waiting_in_slots
from app.engine.bounds.propagation import Domains, near_horizon
from app.engine.bounds.sequencing import QueuedTrain, best_left_on_time, least_waiting, overfull
from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.propagation import propagate_earliest
from app.engine.kernel.records import Array, Instance, Scratch

# What a deterministic job is charged for listing a train's arrival times, and for sequencing it once.
TRAIN_WORK_S = 3e-4


class YardQueues:
    """The trains that pay for their delay on one tier, by the closed yard that they are bound for.

    Without a tier, they are the interrupted trains.
    """

    def __init__(self, domains: Domains, tier: int | None, scratch: Scratch, budget: Budget) -> None:
        self._instance = domains.instance
        self._at_yard = {
            yard: list(takewhile(lambda _: not budget.over(), _queued_trains(domains, tier, yard, scratch)))
            for yard in np.unique(self._instance.closures["yard"]).tolist()
        }
        budget.charge(sum(map(len, self._at_yard.values())) * TRAIN_WORK_S)

    def cost(self, without: int | None = None) -> int:
        """The least that the queues add to the trains' own bounds, perhaps with one train left out."""
        return sum(self._cost_at(yard, without) for yard in self._at_yard)

    def cost_in_slots(self, budget: Budget) -> int:
        """As `cost`, and slower, but each train keeps to the times at which it can arrive itself."""
        added = 0
        for yard, queued in self._at_yard.items():
            in_slots = (least_waiting_in_slots(*pair, budget) for pair in self._at_gaps(yard, queued))
            added += max([*in_slots, self._cost_at(yard, None)])
        return added

    def _cost_at(self, yard: int, without: int | None) -> int:
        queued = [one for one in self._at_yard[yard] if one.train != without]
        room = int(self._instance.room.sum())
        by_gap = (least_waiting(queue, gap_s, 1, room) for queue, gap_s in self._at_gaps(yard, queued))
        return max([*by_gap, _on_last_segments(self._instance, queued)])

    def cost_of_others(self, budget: Budget) -> Array:
        """For each train, what the queues add to the bounds of the other trains, as far as time allows."""
        costs = np.full(len(self._instance.trains), self.cost())
        for queued in self._at_yard.values():
            for one in queued:
                costs[one.train] = 0 if budget.over() else self.cost(without=one.train)
                budget.charge(len(queued) * TRAIN_WORK_S / 10)
        return costs

    def best_left_on_time(self) -> list[int]:
        """Trains that are due close together, and hold their queue up least by staying on time."""
        return [train for queue, gap_s in self._gaps() for train in best_left_on_time(queue, gap_s)]

    def overfull(self) -> list[int]:
        """Trains that a yard's gap cannot let through before their time is up, if there are any."""
        return next((trains for pair in self._gaps() if (trains := overfull(*pair))), [])

    def _gaps(self) -> Iterator[tuple[list[QueuedTrain], int]]:
        for yard, queued in self._at_yard.items():
            yield from self._at_gaps(yard, queued)

    def _at_gaps(self, yard: int, queued: Sequence[QueuedTrain]) -> Iterator[tuple[list[QueuedTrain], int]]:
        """For each closure of the yard with an arrival gap: the trains that it must space, and the gap."""
        for closure in self._instance.closures:
            if closure["yard"] == yard and (gap_s := int(closure["gap_s"])):
                reopens = int(closure["end"])
                yield [one for one in queued if one.earliest >= reopens], gap_s


def _weights(instance: Instance, tier: int | None) -> Array:
    """What each train pays on the tier for a second's delay at its destination."""
    trains = instance.trains
    if tier is None:
        paying = trains["interrupted"]
    elif instance.measures[tier] == records.ARRIVAL_LATENESS:
        paying = instance.weights[:, tier]
    elif instance.measures[tier] == records.JOURNEY_TIME:
        # A train that has not left can leave later, at no cost.
        under_way = instance.steps["entered"][instance.routings["first"][trains["first_routing"]]]
        paying = instance.weights[:, tier] * under_way
    else:
        # No other measure is sure to grow with the arrival. Counting nothing keeps the bound valid.
        paying = np.zeros(len(trains), np.int64)
    return np.where(trains["present"] * trains["freight"], paying, 0)


def _queued_trains(domains: Domains, tier: int | None, yard: int, scratch: Scratch) -> Iterator[QueuedTrain]:
    instance = domains.instance
    routings = instance.routings
    weights = _weights(instance, tier)
    arrivals = instance.windows[routings["last"]]
    own = routings[instance.trains["first_routing"]]
    # The queue is likely to have cleared by then, and any later time is taken to be possible.
    queue_s = int(instance.closures["gap_s"].max() * instance.trains["interrupted"].sum())
    until = near_horizon(instance) + 2 * queue_s
    bound_here = (own["end"] == yard) & (own["start"] < own["last"]) & (own["on_plan"] != records.NONE)
    pays_for_delay = tier is not None and instance.measures[tier] == records.ARRIVAL_LATENESS
    for train in np.flatnonzero(bound_here & (weights > 0)).tolist():
        choices = np.arange(instance.trains["first_routing"][train], instance.trains["end_routing"][train])
        choices = choices[arrivals["lo"][choices] <= arrivals["hi"][choices]]
        # A train that the closed yard takes escapes the queue, as one does that is diverted.
        queues = (routings["end"][choices] == yard) & (routings["diversion"][choices] == records.NONE)
        here = choices[queues]
        away = choices[~queues]
        times = sorted(span for index in here.tolist() for span in _arrivals(domains, index, until, scratch))
        counted = arrivals["lo"][away] + routings["penalty_s"][away]
        late_after = int(instance.steps["planned"][own["last"][train]]) if pays_for_delay else -records.NEVER
        # A train that can be early waits for a while at no cost. Leaving it out keeps the bound valid.
        if times and times[0][0] >= late_after:
            on_plan = int(own["on_plan"][train])
            yield QueuedTrain(
                train=train,
                weight=int(weights[train]),
                times=times,
                on_time=on_plan if times[0][0] <= on_plan and own["arrival_marks"][train] else None,
                elsewhere=max(int(counted.min()), late_after) if len(away) else None,
                only_routing=int(choices[0]) if len(choices) == 1 else None,
            )


def _arrivals(domains: Domains, index: int, until: int, scratch: Scratch) -> Iterator[tuple[int, int]]:
    """The intervals in which a routing can arrive: exact up to `until`, and its whole window after that."""
    routing = domains.instance.routings[index]
    window = domains.instance.windows[routing["last"]]
    lo, hi = int(window["lo"]), int(window["hi"])
    if lo <= until and propagate_earliest(domains.instance, domains.mandatory, scratch, index, until):
        begin, end = scratch.span_range[routing["last"] - routing["start"], 0]
        yield from scratch.spans[["lo", "hi"]][begin:end].tolist()
        lo = until + 1
    if lo <= hi:
        yield lo, hi


def _on_last_segments(instance: Instance, queued: Sequence[QueuedTrain]) -> int:
    """The least waiting of trains that follow each other over the last segment before their yard."""
    by_segment = defaultdict(list)
    for one in queued:
        if one.only_routing is not None:
            step = instance.routings["last"][one.only_routing] - 1
            if not instance.steps["entered"][step]:
                by_segment[int(instance.steps["place"][step])].append((one, step))
    added = 0
    for place, users in by_segment.items():
        steps = [step for _, step in users]
        tracks = int(np.bitwise_or.reduce(instance.windows["usable"][steps])).bit_count()
        segment = instance.places[place]
        run_s = instance.steps["min_s"][steps].min() if segment["blocks"] == 1 else 0
        spacing_s = int(segment["headway_s"] + run_s)
        added += least_waiting([one for one, _ in users], spacing_s, max(1, tracks))
    return added
