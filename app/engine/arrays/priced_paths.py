"""The trains' paths as the Lagrangian bound sees them: in bands of time, through lanes with prices."""

from collections.abc import Iterator

import numpy as np

from app.engine.arrays.passages import UNPRICED, Grid, at_event, through
from app.engine.kernel.pricing import PASSAGE, PRICED_ROUTE, PRICED_TRAIN, ROOM_MOMENTS, USE, Pricing
from app.engine.kernel.propagation import propagate_earliest
from app.engine.kernel.records import (
    NEVER,
    NONE,
    WORK_COUNTER,
    Array,
    Instance,
    Schedule,
    Scratch,
    new_record,
    table_of,
)

# More than any path costs, and exact as a float.
NO_PATH = 2**52


class PricedPaths:
    """Collects the paths of one train after another."""

    def __init__(self, instance: Instance, mandatory: Schedule, scratch: Scratch, grid: Grid) -> None:
        self._instance = instance
        self._mandatory = mandatory
        self._scratch = scratch
        self._grid = grid
        self._passages: list[Array] = []
        self._listed = 0
        self._uses = 0
        self._routes: list[dict[str, int]] = []
        self._trains: list[dict[str, int]] = []
        # Lane, entry and release of what each train may keep by a waiver.
        self._kept: list[Array] = []
        # After the tracks come the yards' entrances, and then the diversions. Lane 0 is `UNPRICED`.
        self._first_yard = 1 + len(instance.tracks)
        self._first_room = self._first_yard + len(instance.places)
        under_way = instance.routings["start"][instance.trains["first_routing"]]
        under_way = under_way[instance.steps["entered"][under_way] == 1]
        # Trains that are on one track already need not be apart, so those stays have no price.
        tracks = np.log2(instance.windows["usable"][under_way].clip(1)).astype(np.int64)
        lanes, counts = np.unique(self._lanes(under_way, tracks), return_counts=True)
        self._shared = lanes[counts > 1]

    def add(self, train: int, weight: int, lower_bound: int, until: int) -> None:
        """List a train's paths that arrive by `until`. Overwrites the scratch space."""
        instance = self._instance
        first_route = len(self._routes)
        beyond = NO_PATH
        kept = [np.empty((0, 3), np.int64)]
        for index in range(instance.trains["first_routing"][train], instance.trains["end_routing"][train]):
            last = instance.routings["last"][index]
            lo, hi = int(instance.windows["lo"][last]), int(instance.windows["hi"][last])
            if lo <= min(hi, until) and propagate_earliest(
                instance, self._mandatory, self._scratch, index, until
            ):
                self._add_route(index)
                kept += self._kept_stays(index)
            unlisted_from = lo if lo > until or self._scratch.usage["overflow"] else until + 1
            if unlisted_from <= hi:
                late_s = unlisted_from - int(instance.steps["planned"][last])
                beyond = min(beyond, max(lower_bound, weight * late_s))
        self._kept.append(np.unique(np.concatenate(kept), axis=0))
        routes = {"first_route": first_route, "end_route": len(self._routes)}
        costs = {"weight": weight, "lower_bound": lower_bound, "beyond": beyond}
        self._trains.append({**routes, **costs, "first_use": self._uses, "end_use": self._uses})
        self._uses += 1 + max((route["events"] for route in self._routes[first_route:]), default=0)

    def _lanes(self, steps: Array, tracks: Array) -> Array:
        places = self._instance.places[self._instance.steps["place"][steps]]
        return np.where(places["blocks"] > 0, 1 + places["first_track"] + tracks, UNPRICED)

    def _entrance(self, routing_index: int) -> tuple[int, int, int]:
        """The lane of the yard that a routing ends at, from when it spaces arrivals, and by what gap."""
        routing = self._instance.routings[routing_index]
        closures = self._instance.closures
        spacing = closures[(closures["yard"] == routing["end"]) & (closures["gap_s"] > 0)]
        if not len(spacing) or not self._instance.trains["freight"][routing["train"]]:
            return UNPRICED, 0, 0
        first = spacing[spacing["end"].argmin()]
        return self._first_yard + int(routing["end"]), int(first["end"]), int(first["gap_s"])

    def _add_route(self, index: int) -> None:
        """The first passages are the times of setting out, and the last those of arriving."""
        routing = self._instance.routings[index]
        start, last = int(routing["start"]), int(routing["last"])
        instance, scratch, grid = self._instance, self._scratch, self._grid
        openings = scratch.openings[: scratch.first_opening[last - start]]
        departures = at_event(instance, scratch, grid, start, 0)
        runs = through(instance, grid, routing, openings, self._priced_lanes(openings, start, last))
        arrivals = at_event(instance, scratch, grid, last, last - start)
        lane, reopens, gap_s = self._entrance(index)
        arrivals["event"] += 1
        arrivals["lane"] = np.where(arrivals["earliest"] >= reopens, lane, UNPRICED)
        arrivals["leave_offset"] = gap_s // grid.band_s
        if runs["enter_stopped"][runs["event"] == 1].max() != NONE:
            departures["leave_stopping"] = 0
        passages = np.concatenate([departures, runs, arrivals])
        # A train that has long been where it is has its first band just before those in which it can leave.
        first_band = int(passages["leave_lo"][passages["event"] == 1].min())
        # It may have done its braking by then.
        passages["leave_stopping"][(passages["enter_lo"] < first_band) & (passages["leave_stopping"] > 0)] = 0
        for bound in ("enter_lo", "enter_hi", "leave_lo", "leave_hi"):
            passages[bound] = passages[bound].clip(first_band)
        self._routes.append(
            {
                "first_passage": self._listed,
                "end_passage": self._listed + len(passages),
                "events": last - start + 2,
                "flags": 1
                + int(max(passages["enter_stopped"].max(), passages["leave_stopping"].max()) != NONE),
                "first_band": first_band,
                "last_band": int(arrivals["leave_hi"].max()),
                "planned": int(self._instance.steps["planned"][last]),
                "room_lane": UNPRICED
                if routing["diversion"] == NONE
                else self._first_room + routing["diversion"],
            }
        )
        self._passages.append(passages)
        self._listed += len(passages)

    def _priced_lanes(self, openings: Array, start: int, last: int) -> Array:
        steps = self._instance.steps
        step = openings["step"]
        lanes = self._lanes(step, openings["track"])
        # A train that comes back to a place may be present there twice, and counts once.
        revisits = np.bincount(steps["place"][start:last])[steps["place"][step]] > 1
        return np.where(revisits | (steps["entered"][step] * np.isin(lanes, self._shared)), UNPRICED, lanes)

    def _kept_stays(self, index: int) -> Iterator[Array]:
        instance = self._instance
        routing = instance.routings[index]
        numbers = np.arange(routing["start"], routing["last"])
        steps = instance.steps[numbers]
        release = instance.steps["kept"][numbers + 1] + instance.places["headway_s"][steps["place"]]
        stays = np.column_stack([self._lanes(numbers, steps["kept_track"]), steps["kept"], release])
        yield stays[
            (steps["marks"] != 0)
            & (steps["kept_track"] != NONE)
            & (release < NEVER)
            & (steps["kept"] < NEVER)
        ]
        lane, _, gap_s = self._entrance(index)
        if routing["on_plan"] != NONE:
            yield np.array([[lane, routing["on_plan"], routing["on_plan"] + gap_s]])

    def pricing(self, unit: float) -> tuple[Pricing, Array, Array]:
        """With only the lanes and moments that some passage can take, and every price at 0.

        Also returns the number of each such lane among all, and the time at which each moment's band begins.
        """
        passages = np.concatenate([np.zeros(0, PASSAGE), *self._passages])
        routes = table_of(self._routes, PRICED_ROUTE)
        trains = table_of(self._trains, PRICED_TRAIN)
        lanes = np.unique(np.concatenate([[UNPRICED], passages["lane"], routes["room_lane"]]))
        passages["lane"] = np.searchsorted(lanes, passages["lane"])
        routes["room_lane"] = np.searchsorted(lanes, routes["room_lane"])
        offsets = passages["enter_offset"], passages["leave_offset"]
        first = int((passages["enter_lo"] + np.minimum(*offsets)).min(initial=0))
        ends = np.maximum(passages["enter_hi"], passages["leave_hi"]) + np.maximum(*offsets)
        moments = max(ROOM_MOMENTS, int(ends.max(initial=0)) - first)
        passages["enter_offset"] -= first
        passages["leave_offset"] -= first
        bands = int((routes["last_band"] - routes["first_band"]).max(initial=0)) + 1
        pricing = Pricing(
            passages=passages,
            routes=routes,
            trains=trains,
            origin=self._grid.origin,
            band_s=self._grid.band_s,
            unit=unit,
            capacity=self._capacity(lanes, first, moments),
            load=np.zeros((len(lanes), moments), np.int32),
            charge=np.zeros((len(lanes), moments + 1), np.int32),
            prices=np.zeros((len(lanes), moments), np.float32),
            excess=np.zeros((len(lanes), moments), np.float32),
            priced=np.tile([moments, 0], (len(lanes), 1)),
            value=trains["lower_bound"].astype(float),
            uses=np.zeros(self._uses, USE),
            least=np.empty((routes["events"].max(initial=0) + 1, 2, bands), np.int32),
            inside=np.empty(bands, np.int32),
            spare=np.empty(2 * bands, np.int32),
            work=new_record(WORK_COUNTER),
        )
        return pricing, lanes, self._grid.origin + (first + np.arange(moments + 1)) * self._grid.band_s

    def _capacity(self, lanes: Array, first: int, moments: int) -> Array:
        """A lane holds its blocks' worth of trains, or all that a waiver could let be there together."""
        instance = self._instance
        tracks = (
            np.searchsorted(instance.places["first_track"], np.arange(len(instance.tracks)), side="right") - 1
        )
        room = instance.room.clip(max=len(instance.trains))
        usual = np.concatenate([[0], instance.places["blocks"][tracks], np.ones(len(instance.places)), room])
        kept = np.concatenate([np.empty((0, 3), np.int64), *self._kept])
        kept = kept[np.isin(kept[:, 0], lanes)]
        entering = np.zeros((len(lanes), moments + 1), np.int32)
        for column, change in ((1, 1), (2, -1)):
            moment = (self._grid.band(kept[:, column]) - first).clip(0, moments)
            np.add.at(entering, (np.searchsorted(lanes, kept[:, 0]), moment), change)
        return np.asarray(np.maximum(entering.cumsum(axis=1)[:, :-1], usual[lanes, None]), np.int32)
