"""Which places a relaxation models: those near the disruption first, and more as it is solved."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.kernel.records import Array, Instance

# A model takes in every place if it has no more steps than this, or already has this share of them.
# That saves rounds, at the price of a larger model.
SMALL_STEPS = 150
NEARLY_ALL_SHARE = 0.6
# Once the nearest places are solved, those come in where a good plan's trains lose more than this.
NOTABLE_LOSS_S = 180


class Region:
    """`places` says, by place, whether it is modelled. It is only ever changed in place."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._hops = _hops_from_disruption(instance)
        self._radius = 1
        self._expected = np.zeros(len(instance.places), bool)
        self.places: Array = self._hops <= self._radius

    def expect(self, plan: Solution, trains: Array) -> None:
        """Note the stretch of each train's route from the first place where it loses time to the last.

        On single track that can be far from the yard, and a radius that reached it would take in too much.
        """
        steps = self._instance.steps
        self._expected[:] = False
        for start, last in self._instance.routings[plan.routing[trains]][["start", "last"]].tolist():
            ahead = slice(start, last + 1)
            late_s = np.maximum.accumulate((plan.time[ahead] - steps["planned"][ahead]).clip(0))
            if len(losses := np.flatnonzero(np.diff(late_s, prepend=0) > NOTABLE_LOSS_S)):
                self._expected[steps["place"][ahead][max(0, losses[0] - 2) : losses[-1] + 2]] = True

    def grow(self) -> None:
        self._radius = 2 * self._radius + 1
        self.places |= self._expected | (self._hops <= self._radius) | (self._radius >= len(self._hops))

    def fit(self, trains: set[int]) -> None:
        """A region that leaves out little of these trains is not worth a round of its own."""
        steps = self._instance.steps
        ahead = np.isin(steps["train"], list(trains)) & (steps["entered"] == 0)
        inside = self.places[steps["place"][ahead]]
        if len(inside) <= SMALL_STEPS or inside.mean() > NEARLY_ALL_SHARE:
            self.places[:] = True


def _hops_from_disruption(instance: Instance) -> Array:
    """For each place, how many places lie between it and the nearest closed yard or blocked track."""
    place = instance.steps["place"]
    count = len(instance.places)
    joined = np.ones(len(place), bool)
    joined[instance.routings["last"]] = False
    one, other = np.divmod(np.unique(place[joined] * count + np.roll(place, -1)[joined]), count)
    one = np.concatenate([one, instance.routings["origin"]])
    other = np.concatenate([other, place[instance.routings["first"]]])
    blocked = np.flatnonzero(instance.tracks["first_blockage"] < instance.tracks["end_blockage"])
    hops = np.full(count, count)
    hops[instance.closures["yard"]] = 0
    hops[np.searchsorted(instance.places["first_track"], blocked, side="right") - 1] = 0
    for distance in range(count):
        beside = np.concatenate([other[hops[one] == distance], one[hops[other] == distance]])
        if not len(beside):
            break
        hops[beside] = np.minimum(hops[beside], distance + 1)
    return hops
