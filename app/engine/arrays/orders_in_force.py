"""A problem narrowed to the plans that keep the orders in force."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from app.engine.arrays.instance import CompiledProblem
from app.engine.kernel.records import NONE, Array, Instance
from app.railway.orders.build import itineraries_of
from app.railway.orders.changes import SAME_TIME_S
from app.railway.orders.itinerary import Itinerary, Wait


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
        return self._finished(instance)

    def unchanged(self) -> CompiledProblem | None:
        """No train gets a new order, and each wait ends within a minute of its time; or else None."""
        instance = self._copy()
        problem = self._compiled.problem
        if not all(self._keep(instance, train) for train in self._ordered):
            return None
        for number, train in enumerate(problem.timetable.trains):
            if number in self._ordered:
                self._add_nothing(instance, number)
            elif not instance.trains["fixed"][number] and not self._as_forecast(instance, number, train):
                return None
        return self._finished(instance)

    def _copy(self) -> Instance:
        instance = self._compiled.instance
        return instance._replace(
            steps=instance.steps.copy(), windows=instance.windows.copy(), trains=instance.trains.copy()
        )

    def _finished(self, instance: Instance) -> CompiledProblem:
        steps = instance.steps
        before_s = np.cumsum(steps["min_s"]) - steps["min_s"]
        lengths = instance.routings["last"] - instance.routings["first"] + 1
        steps["rest_s"] = np.repeat(before_s[instance.routings["last"]], lengths) - before_s
        return replace(self._compiled, instance=instance)

    def _only_routing(self, instance: Instance, train: int, routing: int) -> tuple[Array, Array]:
        """Close the train's other routings. Returns the steps and the windows of this one, as views."""
        record = instance.trains[train]
        others = [it for it in range(record["first_routing"], record["end_routing"]) if it != routing]
        instance.windows["hi"][instance.routings["last"][others]] = NONE
        span = slice(instance.routings["first"][routing], instance.routings["last"][routing] + 1)
        return instance.steps[span], instance.windows[span]

    def _keep(self, instance: Instance, train: int) -> bool:
        """Says whether the rules still allow each of the train's orders by itself."""
        routing = int(instance.trains["reference_routing"][train])
        if routing == NONE:
            return False
        itinerary = self._ordered[train]
        count = itinerary.problem.past[itinerary.train.id].count
        instance.trains["settled"][train] = False
        steps, windows = self._only_routing(instance, train, routing)
        tracks = 1 << np.maximum(steps["reference_track"], 0)
        ordered = (steps["reference_track"] != steps["kept_track"]) & (steps["reference_track"] != NONE)
        ordered[[position for position in itinerary.waits if position >= 0]] = True
        ordered[:count] = False
        allowed = windows["usable"] & tracks != 0
        windows["usable"] = np.where(ordered & allowed, tracks, windows["usable"])
        for wait in itinerary.waits.values():
            at = wait.position
            least_s = min(wait.length_s, SAME_TIME_S)
            if at < 0 and count == 0:
                soonest = max(itinerary.problem.forecast[itinerary.train.id].times[0], instance.now)
                windows["lo"][0] = max(windows["lo"][0], min(wait.until, soonest + least_s, windows["hi"][0]))
            elif at >= count and not wait.on_line and steps["hold"][at] & windows["usable"][at]:
                steps["min_s"][at] = max(steps["min_s"][at], _least_hold_s(itinerary, wait))
        return bool(allowed[ordered].all())

    def _add_nothing(self, instance: Instance, train: int) -> None:
        itinerary = self._ordered[train]
        count = itinerary.problem.past[itinerary.train.id].count
        steps, windows = self._only_routing(instance, train, int(instance.trains["reference_routing"][train]))
        future = np.arange(len(steps)) >= count
        windows["usable"][future] &= 1 << np.maximum(steps["reference_track"][future], 0)
        # A train that is late may come to a wait too late for it. That takes no order, and is tried without.
        steps["min_s"] = self._compiled.instance.steps["min_s"][self._span(instance, train)]
        expected = itinerary.problem.forecast.get(itinerary.train.id)
        for at in range(max(count - 1, -1), len(steps) - 1):
            if (wait := itinerary.waits.get(at)) is not None:
                windows["lo"][at + 1] = max(windows["lo"][at + 1], wait.until - SAME_TIME_S + 1)
                windows["hi"][at + 1] = min(windows["hi"][at + 1], wait.until + SAME_TIME_S - 1)
            elif at < 0:
                sets_out = max((expected or itinerary.path).times[0], instance.now)
                windows["hi"][0] = min(windows["hi"][0], sets_out)
            else:
                usual_s = max(steps["planned_s"][at], itinerary.path.times[at + 1] - itinerary.path.times[at])
                if at == count - 1:
                    usual_s = max(usual_s, windows["lo"][at + 1] - windows["lo"][at])
                steps["hold"][at] = 0
                steps["limit_s"][at] = min(steps["limit_s"][at], usual_s)

    def _span(self, instance: Instance, train: int) -> slice:
        routing = instance.routings[instance.trains["reference_routing"][train]]
        return slice(routing["first"], routing["last"] + 1)

    def _as_forecast(self, instance: Instance, number: int, train: str) -> bool:
        """Says whether the train has a forecast that the rules on a single train allow."""
        problem = self._compiled.problem
        record = instance.trains[number]
        routings = self._compiled.routings[record["first_routing"] : record["end_routing"]]
        if (path := problem.forecast.get(train)) is None:
            return False
        last_carrier = max(index for index, routing in enumerate(routings) if routing.carries(path))
        steps, windows = self._only_routing(instance, number, record["first_routing"] + last_carrier)
        future = slice(problem.past[train].count, None)
        windows["lo"][future] = np.maximum(windows["lo"][future], path.times[future])
        windows["hi"][future] = np.minimum(windows["hi"][future], path.times[future])
        windows["usable"][future] &= 1 << np.maximum(steps["kept_track"][future], 0)
        return bool((windows["lo"] <= windows["hi"]).all())


def _least_hold_s(itinerary: Itinerary, wait: Wait) -> int:
    """The shortest dwell that is still a hold, but no longer than the one in force."""
    at = wait.position
    in_force_s = itinerary.path.times[at + 1] - itinerary.path.times[at]
    return min(in_force_s, itinerary.planned_s(at) + SAME_TIME_S)
