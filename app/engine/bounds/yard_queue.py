"""A bound from queueing: trains that end at one yard must arrive some time apart."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from app.engine.bounds.propagation import Domains, near_horizon
from app.engine.bounds.sequencing import Arriver, best_left_on_time, least_waiting, overfull
from app.engine.budget import Budget
from app.engine.kernel import records
from app.engine.kernel.propagation import propagate_earliest
from app.engine.kernel.records import Array, Instance, Scratch

ARRIVER_WORK_S = 3e-4


class Queues:
    """The trains that pay for their delay on one tier, by the closed yard that they are bound for.

    Without a tier, they are the interrupted trains.
    """

    def __init__(self, narrowed: Domains, tier: int | None, scratch: Scratch, budget: Budget) -> None:
        self._layout = narrowed.instance
        self._at_yard = {
            yard: list(takewhile(lambda _: not budget.over(), _arrivers(narrowed, tier, yard, scratch)))
            for yard in np.unique(self._layout.closures["yard"]).tolist()
        }
        budget.charge(sum(map(len, self._at_yard.values())) * ARRIVER_WORK_S)

    def cost(self, without: int | None = None) -> int:
        """The least that the queues add to the trains' floors, perhaps with one train left out."""
        added = 0
        for yard, everyone in self._at_yard.items():
            arrivers = [arriver for arriver in everyone if arriver.train != without]
            room = int(self._layout.room.sum())
            by_gap = (
                least_waiting(queue, gap_s, 1, room) for queue, gap_s in self._behind_gaps(yard, arrivers)
            )
            added += max([*by_gap, _on_last_segments(self._layout, arrivers)])
        return added

    def borne_by_others(self, budget: Budget) -> Array:
        """For each train, what the queues add to the floors of the other trains, as far as time allows."""
        borne = np.full(len(self._layout.trains), self.cost())
        for arrivers in self._at_yard.values():
            for arriver in arrivers:
                borne[arriver.train] = 0 if budget.over() else self.cost(without=arriver.train)
                budget.charge(len(arrivers) * ARRIVER_WORK_S / 10)
        return borne

    def best_left_on_time(self) -> list[int]:
        """Trains that, by keeping their times, take less of their yard's than they would in its queue."""
        return [train for queue, gap_s in self._gaps() for train in best_left_on_time(queue, gap_s)]

    def overfull(self) -> list[int]:
        """Trains that a yard's gap cannot let through before their time is up, if there are any."""
        return next((trains for pair in self._gaps() if (trains := overfull(*pair))), [])

    def _gaps(self) -> Iterator[tuple[list[Arriver], int]]:
        for yard, arrivers in self._at_yard.items():
            yield from self._behind_gaps(yard, arrivers)

    def _behind_gaps(self, yard: int, arrivers: Sequence[Arriver]) -> Iterator[tuple[list[Arriver], int]]:
        for closed, _, reopens, gap_s, _, _ in self._layout.closures.tolist():
            if closed == yard and gap_s:
                yield [arriver for arriver in arrivers if arriver.earliest >= reopens], gap_s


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


def _arrivers(narrowed: Domains, tier: int | None, yard: int, scratch: Scratch) -> Iterator[Arriver]:
    instance = narrowed.instance
    routings, weights = instance.routings, _weights(instance, tier)
    arrivals, own = instance.windows[routings["last"]], routings[instance.trains["first_routing"]]
    # The queue is likely to have cleared by then, and any later time is taken to be possible.
    until = near_horizon(instance) + 2 * int(
        instance.closures["gap_s"].max() * instance.trains["interrupted"].sum()
    )
    bound_here = (
        (own["end"] == yard) & (own["start"] < own["last"]) & (own["on_plan"] != records.NONE) & (weights > 0)
    )
    pays_for_delay = tier is not None and instance.measures[tier] == records.ARRIVAL_LATENESS
    for train in np.flatnonzero(bound_here).tolist():
        choices = np.arange(*instance.trains[["first_routing", "end_routing"]][train].tolist())
        choices = choices[arrivals["lo"][choices] <= arrivals["hi"][choices]]
        here, away = choices[routings["end"][choices] == yard], choices[routings["end"][choices] != yard]
        times = sorted(
            span
            for routing_index in here.tolist()
            for span in _arrivals(narrowed, routing_index, until, scratch)
        )
        counted = arrivals["lo"][away] + routings["penalty_s"][away]
        late_after = int(instance.steps["planned"][own["last"][train]]) if pays_for_delay else -records.NEVER
        # A train that can be early waits for a while at no cost. Leaving it out keeps the bound valid.
        if times and times[0][0] >= late_after:
            on_plan = int(own["on_plan"][train])
            yield Arriver(
                train=train,
                weight=int(weights[train]),
                times=times,
                on_time=on_plan if times[0][0] <= on_plan and own["arrival_marks"][train] else None,
                elsewhere=max(int(counted.min()), late_after) if len(away) else None,
                only_routing=int(choices[0]) if len(choices) == 1 else None,
            )


def _arrivals(
    narrowed: Domains, routing_index: int, until: int, scratch: Scratch
) -> Iterator[tuple[int, int]]:
    routing = narrowed.instance.routings[routing_index]
    lo, hi, _ = narrowed.instance.windows[routing["last"]].tolist()
    if lo <= until and propagate_earliest(
        narrowed.instance, narrowed.mandatory, scratch, routing_index, until
    ):
        begin, end = scratch.span_range[routing["last"] - routing["start"], 0]
        yield from [(first, last) for first, last, _ in scratch.spans[begin:end].tolist()]
        lo = until + 1
    if lo <= hi:
        yield lo, hi


def _on_last_segments(instance: Instance, arrivers: Sequence[Arriver]) -> int:
    by_segment = defaultdict(list)
    for arriver in arrivers:
        if arriver.only_routing is not None:
            step = instance.routings["last"][arriver.only_routing] - 1
            if not instance.steps["entered"][step]:
                by_segment[int(instance.steps["place"][step])].append((arriver, step))
    added = 0
    for place, users in by_segment.items():
        steps = [step for _, step in users]
        tracks = int(np.bitwise_or.reduce(instance.windows["usable"][steps])).bit_count()
        _, headway_s, blocks = instance.places[place].tolist()
        spacing_s = headway_s + (int(instance.steps["min_s"][steps].min()) if blocks == 1 else 0)
        added += least_waiting([arriver for arriver, _ in users], spacing_s, max(1, tracks))
    return added
