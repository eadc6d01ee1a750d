"""A routing's openings as passages from band to band, with every rounding in the train's favour."""

from dataclasses import dataclass

import numpy as np

from app.engine.kernel.pricing import PASSAGE
from app.engine.kernel.records import NONE, Array, Instance, Record, Scratch

UNPRICED = 0


@dataclass(frozen=True)
class Grid:
    """Bands of `band_s` from `origin` on. Lanes are counted at the last second of each, its *moment*."""

    origin: int
    band_s: int

    def band(self, time: Array) -> Array:
        """Also the first moment at or after the time."""
        return np.asarray((time - self.origin) // self.band_s)

    def bands_in(self, wait_s: Array) -> Array:
        """The most bands that so long a wait can lose."""
        return np.asarray(-(-wait_s.clip(0) // self.band_s))


def _without_stops(count: int) -> Array:
    passages = np.zeros(count, PASSAGE)
    passages["enter_stopped"] = passages["leave_stopping"] = NONE
    return passages


def at_event(instance: Instance, scratch: Scratch, grid: Grid, step: int, event: int) -> Array:
    """Passages that take no time, and admit only the times that the scratch space has for the event."""
    spans = scratch.spans[slice(*scratch.span_range[event, 0])]
    passages = _without_stops(len(spans))
    rest_s = instance.steps["rest_s"][step]
    passages["event"] = event
    passages["enter_lo"] = passages["leave_lo"] = grid.band(spans["lo"] + rest_s)
    passages["enter_hi"] = passages["leave_hi"] = grid.band(spans["hi"] + rest_s)
    passages["earliest"] = spans["lo"]
    return passages


def through(instance: Instance, grid: Grid, routing: Record, openings: Array, lanes: Array) -> Array:
    """The passages through a routing's openings, each on its lane, in the order of their events."""
    openings = openings.copy()
    openings["leave_hi"] = np.minimum(openings["leave_hi"], openings["enter_hi"] + openings["longest_s"])
    usable = (openings["enter_lo"] <= openings["enter_hi"]) & (openings["leave_lo"] <= openings["leave_hi"])
    openings = openings[usable]
    passages = _in_bands(instance, grid, openings)
    passages["event"] = openings["step"] - routing["start"] + 1
    passages["lane"] = lanes[usable]
    passages = _apart_if_brief(_with_stops(instance, grid, routing, openings, passages))
    lost = passages["enter_running"].clip(passages["enter_stopped"]) + passages["leave_stopping"].clip(0)
    latest = passages["enter_hi"] + lost + passages["most_bands"]
    passages["leave_hi"] = np.minimum(passages["leave_hi"], latest)
    return passages[np.argsort(passages["event"], kind="stable")]


def _in_bands(instance: Instance, grid: Grid, openings: Array) -> Array:
    """An opening takes its track from the latest entry in its band, to the earliest release in that."""
    steps = instance.steps
    step = openings["step"]
    rest_s, rest_after_s = steps["rest_s"][step], steps["rest_s"][step + 1]
    headway_s = instance.places["headway_s"][steps["place"][step]]
    passages = _without_stops(len(openings))
    for bound in ("enter_lo", "enter_hi"):
        passages[bound] = grid.band(openings[bound] + rest_s)
    for bound in ("leave_lo", "leave_hi"):
        passages[bound] = grid.band(openings[bound] + rest_after_s)
    passages["most_bands"] = grid.bands_in(openings["longest_s"] - rest_s + rest_after_s)
    passages["enter_offset"] = -(rest_s // grid.band_s)
    passages["leave_offset"] = (headway_s - rest_after_s) // grid.band_s
    # Within a single band, the opening's own bounds say more.
    single = (passages["leave_lo"] == passages["leave_hi"]) & (steps["entered"][step] == 0)
    released = grid.band(openings["leave_lo"] + headway_s)
    passages["leave_offset"][single] = (released - passages["leave_lo"])[single]
    single &= passages["enter_lo"] == passages["enter_hi"]
    passages["enter_offset"][single] = (grid.band(openings["enter_hi"]) - passages["enter_lo"])[single]
    return passages


def _with_stops(instance: Instance, grid: Grid, routing: Record, openings: Array, passages: Array) -> Array:
    """A call where standing costs time gets two passages: one as planned, and one that stops."""
    steps = instance.steps
    step = openings["step"]
    start_bands = np.where(openings["exempt"], 0, steps["start_s"][step] // grid.band_s)
    brake_bands = np.where(openings["exempt"], 0, steps["brake_s"][step] // grid.band_s)
    if not (start_bands.any() or brake_bands.any()):
        return passages
    costs_stop = steps["costs_stop"]
    after_stop = (costs_stop[step - 1] == 1) & (step > routing["start"])
    passages["enter_stopped"] = np.where(after_stop, start_bands, NONE)
    passages["leave_stopping"] = np.where(costs_stop[step + 1], brake_bands, NONE)
    planned_s = steps["planned_s"][step]
    may_stop = (costs_stop[step] == 1) & (openings["longest_s"] > planned_s)
    stopping = passages[may_stop]
    stopping["enter_running"] = stopping["leave_running"] = NONE
    stopping["enter_stopped"] = stopping["leave_stopping"] = 0
    spare_s = planned_s - steps["rest_s"][step] + steps["rest_s"][step + 1]
    passages["most_bands"][may_stop] = grid.bands_in(spare_s[may_stop])
    return np.concatenate([passages, stopping])


def _apart_if_brief(passages: Array) -> Array:
    """A stay that is shorter than a band may end a moment before it begins. It then pays only if it waits."""
    brief = (passages["leave_offset"] < passages["enter_offset"]) & (passages["lane"] != UNPRICED)
    waiting = passages[brief & (passages["most_bands"] > 0)]
    waiting["most_bands"] -= 1
    for entry in ("enter_running", "enter_stopped"):
        waiting[entry] += waiting[entry] != NONE
    passages["lane"][brief] = UNPRICED
    passages["most_bands"][brief] = 0
    return np.concatenate([passages, waiting])
