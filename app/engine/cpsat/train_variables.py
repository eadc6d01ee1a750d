"""One routing's variables in CP-SAT, and the constraints that bind it by itself."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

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
class Event:
    """A time in seconds from `now`, and its bounds."""

    time: IntVar
    lo: int
    hi: int


@dataclass(slots=True)
class Stay:
    """A modelled occupation."""

    step: int
    train: int
    forward: int
    entered: int
    entry: Event
    exit: Event
    on: dict[int, LiteralT]
    # The entry, exit and track that earn it its marks, if it can still have them.
    kept: tuple[int, int, int] | None
    marks: int
    _keeps: LiteralT | None = None

    def keeps(self, model: CpModel) -> LiteralT:
        """True only if it keeps them."""
        if self.kept is None:
            return False
        if self._keeps is None:
            entry, leave, track = self.kept
            self._keeps = model.new_bool_var("")
            model.add(self.entry.time == entry).only_enforce_if(self._keeps)
            model.add(self.exit.time == leave).only_enforce_if(self._keeps)
            model.add_implication(self._keeps, self.on[track])
        return self._keeps


@dataclass
class Journey:
    """The occupations at the modelled places. Between them only the minimum times hold."""

    routing: int
    taken: LiteralT
    events: dict[int, Event] = field(default_factory=dict)
    stays: list[Stay] = field(default_factory=list)
    # The times of each event, then the openings of each stay.
    outline: list[Hashable] = field(default_factory=list)


class JourneyBuilder:
    """Reads what `survey` has just left in the scratch space."""

    def __init__(
        self, model: CpModel, instance: Instance, scratch: Scratch, journey: Journey, horizon: int
    ) -> None:
        self._model, self._layout, self._scratch = model, instance, scratch
        self._journey, self._horizon = journey, horizon
        self._routing = instance.routings[journey.routing]
        self._stopping: dict[int, IntVar] = {}

    def build(self, region: Array) -> None:
        routing, steps = self._routing, self._layout.steps
        first, shown, start, last = (int(routing[name]) for name in ("first", "shown", "start", "last"))
        modelled = (shown + np.flatnonzero(region[steps["place"][shown:last]])).tolist()
        events = sorted(
            {first, start, min(start + 1, last), last, *modelled, *(step + 1 for step in modelled)}
        )
        self._journey.events = {step: self._event(step) for step in events}
        for step in modelled:
            self._journey.stays.append(self._stay(step))
        for one, other in pairwise(step for step in events if step >= start):
            self._minimum_time(one, other)

    def _event(self, step: int) -> Event:
        scratch, now, event = self._scratch, self._layout.now, step - self._routing["start"]
        if event < 0 or self._routing["start"] == self._routing["last"]:
            spans = [[int(self._layout.windows["lo"][step]) - now] * 2]
        else:
            begin, end = scratch.span_range[event, 0]
            found = scratch.spans[begin:end].tolist()
            spans = [[lo - now, min(hi - now, self._horizon)] for lo, hi, _ in found]
        self._journey.outline.append(tuple(map(tuple, spans)))
        return Event(
            self._model.new_int_var_from_domain(Domain.from_intervals(spans), ""), spans[0][0], spans[-1][1]
        )

    def _stay(self, step: int) -> Stay:
        steps, now, events = self._layout.steps, self._layout.now, self._journey.events
        here, entry, leave = steps[step], events[step], events[step + 1]
        if step < self._routing["start"]:
            on = {int(self._layout.windows["usable"][step]).bit_length() - 1: self._journey.taken}
        else:
            on = self._openings(step, entry, leave)
        kept = (int(here["kept"]) - now, int(steps["kept"][step + 1]) - now, int(here["kept_track"]))
        can_keep = entry.lo <= kept[0] <= entry.hi and leave.lo <= kept[1] <= leave.hi and kept[2] in on
        facts = (int(here["train"]), int(here["forward"]), int(here["entered"]))
        return Stay(step, *facts, entry, leave, on, kept if can_keep else None, int(here["marks"]))

    def _openings(self, step: int, entry: Event, leave: Event) -> dict[int, LiteralT]:
        """The train passes through exactly one opening in the traffic that cannot move."""
        model, scratch, now, taken = self._model, self._scratch, self._layout.now, self._journey.taken
        event = step - self._routing["start"]
        listed = scratch.openings[scratch.first_opening[event] : scratch.first_opening[event + 1]].tolist()
        openings = [opening for opening in listed if opening[2] <= opening[3]]
        self._journey.outline.append(tuple(opening[1:] for opening in openings))
        by_track: dict[int, list[LiteralT]] = defaultdict(list)
        for _, track, enter_lo, enter_hi, leave_lo, leave_hi, longest_s, *_ in openings:
            through = taken if len(openings) == 1 else model.new_bool_var("")
            by_track[track].append(through)
            for bounded, lo, hi in (
                (entry, enter_lo - now, enter_hi - now),
                (leave, leave_lo - now, leave_hi - now),
            ):
                if lo > bounded.lo or hi < bounded.hi:
                    model.add_linear_constraint(bounded.time, lo, min(hi, bounded.hi)).only_enforce_if(
                        through
                    )
            if longest_s < min(leave_hi - enter_lo, NEVER // 2):
                model.add(leave.time - entry.time <= longest_s).only_enforce_if(through)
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

    def _one_of(self, literals: list[LiteralT], whole: LiteralT) -> None:
        if len(literals) > 1:
            self._model.add_exactly_one([*literals, negated(whole)])

    def _minimum_time(self, one: int, other: int) -> None:
        steps, events = self._layout.steps, self._journey.events
        here, duration = steps[one], events[other].time - events[one].time
        least_s = int(here["rest_s"] - steps["rest_s"][other])
        self._model.add(duration >= least_s).only_enforce_if(self._journey.taken)
        if other != one + 1 or (one - self._routing["first"]) % 2:
            return
        lost_s = [
            int(cost_s) * self._stops(call)
            for call, cost_s in ((one - 1, here["start_s"]), (other, here["brake_s"]))
            if cost_s and call >= self._routing["start"] and call in events and call + 1 in events
        ]
        if lost_s:
            applies = [self._journey.taken, negated(self._exempt(one))]
            self._model.add(duration - sum(lost_s) >= least_s).only_enforce_if(applies)

    def _exempt(self, run: int) -> LiteralT:
        """True only if the run is as forecast, and so loses nothing to stops. Unmodelled, it may be."""
        here = self._layout.steps[run]
        if self._layout.trains["freight"][here["train"]] and not here["marks"] & AS_FORECAST:
            return False
        return next((stay.keeps(self._model) for stay in self._journey.stays if stay.step == run), True)

    def _stops(self, call: int) -> IntVar | int:
        """Whether the train makes an unplanned stop at the call that begins with this step."""
        here, events = self._layout.steps[call], self._journey.events
        if not here["costs_stop"]:
            return 0
        if call not in self._stopping:
            self._stopping[call] = stops = self._model.new_bool_var("")
            self._model.add(
                events[call + 1].time - events[call].time <= int(here["planned_s"])
            ).only_enforce_if(~stops)
        return self._stopping[call]
