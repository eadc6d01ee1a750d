"""A problem narrowed to the plans that keep the orders in force."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from app.engine.arrays.instance import CompiledProblem, by_step
from app.engine.kernel.records import NONE, Array, Instance
from app.railway.orders.build import itineraries_of
from app.railway.orders.changes import SAME_TIME_S
from app.railway.orders.itinerary import Itinerary, Wait
from app.railway.timetable import Paths


class OrdersInForce:
    """Each narrowing only takes choices away, so its plans are plans of the problem. Its bounds are not."""

    def __init__(self, compiled: CompiledProblem) -> None:
        self._compiled = compiled
        problem = compiled.problem
        paths = problem.in_force.paths if problem.in_force else {}
        numbers = {train: number for number, train in enumerate(problem.timetable.trains)}
        self._ordered = {
            numbers[it.train.id]: it
            for it in itineraries_of(problem, paths, in_force=True)
            if it.train.id in problem.ordered_from and not problem.past[it.train.id].arrived
        }

    @property
    def trains(self) -> Collection[int]:
        return self._ordered.keys()

    def kept(self, trains: Collection[int]) -> CompiledProblem:
        """These trains keep their routes, holds and tracks, at any times, and may get more orders."""
        instance = self._copy()
        for train in trains:
            self._keep(instance, train)
        steps = instance.steps
        before_s = np.cumsum(steps["min_s"]) - steps["min_s"]
        steps["rest_s"] = by_step(instance, before_s[instance.routings["last"]]) - before_s
        return replace(self._compiled, instance=instance)

    def confined(self, trains: Collection[int]) -> CompiledProblem:
        """As `kept`, but no train that could stay as it is gets a first order."""
        kept = self.kept(trains)
        steps, records = kept.instance.steps, kept.instance.trains
        spared = records["settled"] == 1
        spared[list(self.trains)] = False
        _pin(kept.instance, records["first_routing"][spared], steps["kept"], steps["kept_track"])
        records["fixed"][spared] = True
        return kept

    def near(self, as_ordered: Paths) -> CompiledProblem | None:
        """Every train is as on these paths, but that times under orders may move by less than a minute.

        None if the rules on a single train forbid that.
        """
        if (solution := self._compiled.solution(as_ordered)) is None:
            return None
        instance = self._copy()
        windows = instance.windows
        leeway_s = np.zeros(len(windows), np.int64)
        for train, itinerary in self._ordered.items():
            routing = instance.routings[solution.routing[train]]
            first_order = itinerary.problem.ordered_from[itinerary.train.id]
            leeway_s[routing["first"] + first_order : routing["last"] + 1] = SAME_TIME_S - 1
        ours = _pin(instance, solution.routing, solution.time, solution.track, leeway_s)
        if (windows["lo"] > windows["hi"])[ours].any():
            return None
        off_kept = ours & ((solution.time != instance.steps["kept"]) | (leeway_s > 0))
        instance.trains["settled"][instance.steps["train"][off_kept]] = False
        return replace(self._compiled, instance=instance)

    def _copy(self) -> Instance:
        instance = self._compiled.instance
        return instance._replace(
            steps=instance.steps.copy(), windows=instance.windows.copy(), trains=instance.trains.copy()
        )

    def _keep(self, instance: Instance, train: int) -> None:
        """Narrow the train to its orders, as far as the rules on a single train still allow them."""
        itinerary = self._ordered[train]
        path = itinerary.path
        choices = range(instance.trains["first_routing"][train], instance.trains["end_routing"][train])
        same_route = [it for it in choices if self._compiled.routings[it].route == path.route]
        if not same_route:
            return
        instance.trains["settled"][train] = False
        instance.windows["hi"][instance.routings["last"][[it for it in choices if it not in same_route]]] = (
            NONE
        )
        tracks = self._compiled.places.tracks(path.route, path.tracks)
        for routing in instance.routings[same_route]:
            span = slice(routing["first"], routing["last"] + 1)
            _keep_on(itinerary, instance.steps[span], instance.windows[span], tracks)


def _pin(instance: Instance, routings: Array, time: Array, track: Array, leeway_s: Array | int = 0) -> Array:
    """Hold these routings' trains to them, at these times and tracks. Returns by step whether it is held."""
    windows = instance.windows
    taken = np.isin(np.arange(len(instance.routings)), routings)
    is_choice = np.isin(instance.routings["train"], instance.routings["train"][taken])
    ours = by_step(instance, taken)
    windows["lo"] = np.where(ours, np.maximum(windows["lo"], time - leeway_s), windows["lo"])
    windows["hi"] = np.where(ours, np.minimum(windows["hi"], time + leeway_s), windows["hi"])
    windows["hi"][instance.routings["last"][is_choice & ~taken]] = NONE
    windows["usable"] &= np.where(ours, 1 << np.maximum(track, 0), -1)
    return ours


def _keep_on(itinerary: Itinerary, steps: Array, windows: Array, tracks: Array) -> None:
    """Writes one routing's `steps` and `windows`."""
    problem = itinerary.problem
    count = problem.past[itinerary.train.id].count
    bits = 1 << np.maximum(tracks, 0)
    ordered = (tracks != steps["kept_track"]) & (tracks != NONE)
    ordered[[position for position in itinerary.waits if position >= 0]] = True
    ordered[:count] = False
    windows["usable"] = np.where(ordered & (windows["usable"] & bits != 0), bits, windows["usable"])
    for wait in itinerary.waits.values():
        at = wait.position
        if at < 0 and count == 0:
            soonest = max(problem.forecast[itinerary.train.id].times[0], problem.fixed_until)
            held_until = min(wait.until, soonest + SAME_TIME_S, windows["hi"][0])
            windows["lo"][0] = max(windows["lo"][0], held_until)
        elif at >= count and not wait.on_line and steps["hold"][at] & windows["usable"][at]:
            steps["min_s"][at] = max(steps["min_s"][at], _least_hold_s(itinerary, wait))


def _least_hold_s(itinerary: Itinerary, wait: Wait) -> int:
    """The shortest dwell that is still worth an order, but no longer than the one in force."""
    at = wait.position
    in_force_s = itinerary.path.times[at + 1] - itinerary.path.times[at]
    return min(in_force_s, itinerary.planned_s(at) + SAME_TIME_S)
