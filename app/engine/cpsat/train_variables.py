"""One routing's variables in CP-SAT, and the constraints that bind it by itself."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from ortools.sat.python.cp_model import CpModel, Domain, IntVar, LiteralT

from app.engine.budget import Budget
from app.engine.kernel.records import AS_FORECAST, NEVER, Array, Instance, Scratch

Item = TypeVar("Item")


class AbandonedError(Exception):
    """The model was not built: time ran out, or a train's openings were too many to list."""


def in_time(items: Iterable[Item], budget: Budget) -> Iterator[Item]:
    for item in items:
        if budget.over():
            raise AbandonedError
        yield item


def negated(literal: LiteralT) -> LiteralT:
    return not literal if isinstance(literal, bool) else ~literal


@dataclass(slots=True)
class EventVar:
    """A time in seconds from `now`, and its bounds."""

    time: IntVar
    lo: int
    hi: int

    def allows(self, time: int) -> bool:
        return self.lo <= time <= self.hi


class _Opening(NamedTuple):
    """The fields of these names in the kernel's record, as Python integers, which are quicker to read."""

    track: int
    enter_lo: int
    enter_hi: int
    leave_lo: int
    leave_hi: int
    longest_s: int
    exempt: int


class KeptSlot(NamedTuple):
    """The times and track with which an occupation earns its waivers."""

    entry: int
    exit: int
    track: int


@dataclass(slots=True)
class OccupationVars:
    """A modelled occupation: its two events, and a literal for each track that it may use."""

    step: int
    train: int
    forward: int
    entered: int
    entry: EventVar
    exit: EventVar
    on: dict[int, LiteralT]
    # None if it can no longer have them.
    kept: KeptSlot | None
    marks: int
    _keeps: LiteralT | None = None

    def keeps(self, model: CpModel) -> LiteralT:
        """A literal that is true only if it has its kept times and track."""
        if self.kept is None:
            return False
        if self._keeps is None:
            self._keeps = model.new_bool_var("")
            model.add(self.entry.time == self.kept.entry).only_enforce_if(self._keeps)
            model.add(self.exit.time == self.kept.exit).only_enforce_if(self._keeps)
            model.add_implication(self._keeps, self.on[self.kept.track])
        return self._keeps


@dataclass
class PathVars:
    """A routing's occupations at the modelled places. Between them only the minimum times hold."""

    routing: int
    taken: LiteralT
    events: dict[int, EventVar] = field(default_factory=dict)
    occupations: list[OccupationVars] = field(default_factory=list)
    # For breaking symmetry: the times of each event, then the openings of each occupation.
    signature: list[Hashable] = field(default_factory=list)


class PathBuilder:
    """Adds a routing's variables to a model, from what `propagate` has just left in the scratch space."""

    def __init__(
        self, model: CpModel, instance: Instance, scratch: Scratch, path: PathVars, horizon: int
    ) -> None:
        self._model = model
        self._instance = instance
        self._scratch = scratch
        self._path = path
        self._horizon = horizon
        self._routing = instance.routings[path.routing]
        self._listed = scratch.openings[list(_Opening._fields)]
        self._spans = scratch.spans[["lo", "hi"]]
        self._stopping: dict[int, IntVar] = {}

    def build(self, region: Array) -> None:
        routing = self._routing
        start, last = int(routing["start"]), int(routing["last"])
        steps = np.arange(routing["first_active"], last)
        modelled = steps[region[self._instance.steps["place"][steps]]].tolist()
        ends = (int(routing["first"]), start, min(start + 1, last), last)
        events = sorted({*ends, *modelled, *(step + 1 for step in modelled)})
        self._path.events = {step: self._event(step) for step in events}
        self._path.occupations = [self._occupation(step) for step in modelled]
        for one, other in pairwise(step for step in events if step >= start):
            self._minimum_time(one, other)

    def _event(self, step: int) -> EventVar:
        now = self._instance.now
        event = step - self._routing["start"]
        if event < 0 or self._routing["start"] == self._routing["last"]:
            spans = [[int(self._instance.windows["lo"][step]) - now] * 2]
        else:
            begin, end = self._scratch.span_range[event, 0]
            spans = [[lo - now, min(hi - now, self._horizon)] for lo, hi in self._spans[begin:end].tolist()]
        self._path.signature.append(tuple(map(tuple, spans)))
        time = self._model.new_int_var_from_domain(Domain.from_intervals(spans), "")
        return EventVar(time, lo=spans[0][0], hi=spans[-1][1])

    def _occupation(self, step: int) -> OccupationVars:
        now = self._instance.now
        here, following = self._instance.steps[step : step + 2]
        entry, leave = self._path.events[step], self._path.events[step + 1]
        if step < self._routing["start"]:
            on = {int(self._instance.windows["usable"][step]).bit_length() - 1: self._path.taken}
        else:
            on = self._openings(step, entry, leave)
        kept = KeptSlot(int(here["kept"]) - now, int(following["kept"]) - now, int(here["kept_track"]))
        can_keep = entry.allows(kept.entry) and leave.allows(kept.exit) and kept.track in on
        return OccupationVars(
            step=step,
            train=int(here["train"]),
            forward=int(here["forward"]),
            entered=int(here["entered"]),
            entry=entry,
            exit=leave,
            on=on,
            kept=kept if can_keep else None,
            marks=int(here["marks"]),
        )

    def _openings(self, step: int, entry: EventVar, leave: EventVar) -> dict[int, LiteralT]:
        """The train passes through exactly one opening in the traffic that cannot move."""
        model = self._model
        taken = self._path.taken
        event = step - self._routing["start"]
        begin, end = self._scratch.first_opening[event : event + 2]
        listed = map(_Opening._make, self._listed[begin:end].tolist())
        openings = tuple(opening for opening in listed if opening.enter_lo <= opening.enter_hi)
        self._path.signature.append(openings)
        by_track: dict[int, list[LiteralT]] = defaultdict(list)
        for opening in openings:
            through = taken if len(openings) == 1 else model.new_bool_var("")
            by_track[opening.track].append(through)
            self._confine(entry, opening.enter_lo, opening.enter_hi, through)
            self._confine(leave, opening.leave_lo, opening.leave_hi, through)
            if opening.longest_s < min(opening.leave_hi - opening.enter_lo, NEVER // 2):
                model.add(leave.time - entry.time <= opening.longest_s).only_enforce_if(through)
        if len(by_track) == 1:
            self._one_of([through for same in by_track.values() for through in same], taken)
            return dict.fromkeys(by_track, taken)
        on = {
            track: same[0] if len(same) == 1 else model.new_bool_var("") for track, same in by_track.items()
        }
        for track, same in by_track.items():
            self._one_of(same, on[track])
        self._one_of(list(on.values()), taken)
        return on

    def _confine(self, event: EventVar, earliest: int, latest: int, when: LiteralT) -> None:
        lo, hi = earliest - self._instance.now, latest - self._instance.now
        if lo > event.lo or hi < event.hi:
            self._model.add_linear_constraint(event.time, lo, min(hi, event.hi)).only_enforce_if(when)

    def _one_of(self, literals: list[LiteralT], whole: LiteralT) -> None:
        if len(literals) > 1:
            self._model.add_exactly_one([*literals, negated(whole)])

    def _minimum_time(self, one: int, other: int) -> None:
        events = self._path.events
        here = self._instance.steps[one]
        duration = events[other].time - events[one].time
        least_s = int(here["rest_s"] - self._instance.steps["rest_s"][other])
        self._model.add(duration >= least_s).only_enforce_if(self._path.taken)
        if other != one + 1 or (one - self._routing["first"]) % 2:
            return
        stops = [
            (self._stops(call), int(cost_s))
            for call, cost_s in ((one - 1, here["start_s"]), (other, here["brake_s"]))
            if cost_s and call >= self._routing["start"] and call in events and call + 1 in events
            if self._instance.steps["costs_stop"][call]
        ]
        # One constraint for each set of stops, since CP-SAT is quickest with differences of two times.
        for made in (*combinations(stops, 1), *combinations(stops, 2)):
            applies = [self._path.taken, negated(self._exempt(one)), *(stop for stop, _ in made)]
            lost_s = sum(cost_s for _, cost_s in made)
            self._model.add(duration >= least_s + lost_s).only_enforce_if(applies)

    def _exempt(self, run: int) -> LiteralT:
        """True only if the run is as forecast, and so loses nothing to stops. Unmodelled, it may be."""
        here = self._instance.steps[run]
        if self._instance.trains["freight"][here["train"]] and not here["marks"] & AS_FORECAST:
            return False
        return next((one.keeps(self._model) for one in self._path.occupations if one.step == run), True)

    def _stops(self, call: int) -> IntVar:
        """Whether the train makes an unplanned stop at the call that begins with this step."""
        here = self._instance.steps[call]
        if call not in self._stopping:
            self._stopping[call] = stops = self._model.new_bool_var("")
            dwell = self._path.events[call + 1].time - self._path.events[call].time
            self._model.add(dwell <= int(here["planned_s"])).only_enforce_if(~stops)
        return self._stopping[call]
