"""A compiled problem, and its plans as arrays and as paths."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.engine.arrays.columns import Routing
from app.engine.arrays.places import Places
from app.engine.kernel.records import NONE, Array, Instance
from app.railway.problem import Problem
from app.railway.timetable import Paths, TrainPath


def by_step(instance: Instance, by_routing: Array) -> Array:
    """A value of each routing, repeated for its steps."""
    return np.repeat(by_routing, instance.routings["last"] - instance.routings["first"] + 1)


@dataclass(frozen=True)
class Solution:
    """Each train's routing, and the times and tracks of the steps of those routings."""

    routing: Array
    time: Array
    track: Array
    cost: tuple[int, ...] = ()

    def with_paths_of(self, other: "Solution", trains: Array, instance: Instance) -> "Solution":
        """`trains` is a mask of those that take their paths from the other. The result has no cost yet."""
        steps = trains[instance.steps["train"]]
        return Solution(
            np.where(trains, other.routing, self.routing),
            np.where(steps, other.time, self.time),
            np.where(steps, other.track, self.track),
        )


@dataclass(frozen=True)
class CompiledProblem:
    """A problem beside its arrays, with what it takes to translate plans between the two."""

    problem: Problem
    instance: Instance
    places: Places
    routings: Sequence[Routing]
    # Without every allowed route, what holds for the instance need not hold for the problem.
    has_all_routes: bool
    # The rules on a single train that a job can ease, each with what it asks in words.
    easable: Mapping[str, str]

    def train_id(self, train: int) -> str:
        return self.routings[int(self.instance.trains["first_routing"][train])].train.id

    def only(self, trains: Collection[int]) -> "CompiledProblem":
        """The same problem on a railway with no other trains."""
        table = self.instance.trains.copy()
        instance = self.instance
        table["present"] = np.isin(np.arange(len(table)), list(trains))
        together = (
            table["present"][instance.exit_orders["leader"]]
            & table["present"][instance.exit_orders["follower"]]
        )
        return replace(
            self, instance=instance._replace(trains=table, exit_orders=instance.exit_orders[together == 1])
        )

    def paths(self, solution: Solution) -> Paths:
        """The paths that differ from the timetable."""
        steps = self.instance.steps
        records = self.instance.routings
        paths = {}
        if not len(steps):
            return {}
        same_track = (solution.track == steps["kept_track"]) | (self.instance.windows["usable"] == 0)
        as_kept = np.logical_and.reduceat((solution.time == steps["kept"]) & same_track, records["first"])
        for routing_index in solution.routing[solution.routing != NONE].tolist():
            train = self.routings[routing_index].train
            route = self.routings[routing_index].route
            path = self.problem.forecast.get(train.id)
            # Most trains keep their forecast, which saves reading their paths from the arrays.
            forecast_is_kept = self.problem.closure_scope or path is train.planned
            if path is None or not (as_kept[routing_index] and forecast_is_kept and route == path.route):
                path = self._path(solution, routing_index)
            if path != train.planned:
                paths[train.id] = path
        return paths

    def _path(self, solution: Solution, routing_index: int) -> TrainPath:
        routing = self.routings[routing_index]
        record = self.instance.routings[routing_index]
        first = record["first"]
        last = record["last"]
        planned = routing.train.planned
        # A track in a yard is only a label, which stays as it is.
        labels = planned.tracks if routing.route == planned.route else (None,) * (last - first)
        places = self.instance.steps["place"][first:last].tolist()
        tracks = [
            self.places.track_ids[place][track] or label
            for place, track, label in zip(places, solution.track[first:last].tolist(), labels, strict=True)
        ]
        return TrainPath(routing.route, tuple(solution.time[first : last + 1].tolist()), tuple(tracks))

    def solution(self, paths: Paths) -> Solution | None:
        """A valid plan as arrays, or None if it takes a route that is not listed."""
        instance = self.instance
        time = instance.steps["kept"].copy()
        track = instance.steps["kept_track"].copy()
        routing_index = np.full(len(instance.trains), NONE)
        for index, routing in enumerate(self.routings):
            path = self.problem.path(paths, routing.train.id)
            if routing.carries(path):
                routing_index[routing.number] = index
                steps = slice(instance.routings["first"][index], instance.routings["last"][index] + 1)
                time[steps] = path.times
                track[steps] = self.places.tracks(path.route, path.tracks)
        return None if NONE in routing_index else Solution(routing_index, time, track)
