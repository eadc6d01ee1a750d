"""Why each order is given.

A reason comes from the plan itself and not from the engine: it is what the train would run into if the
order were not given and every other train kept its path.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, islice

from app.railway.closure import ClosedPeriod
from app.railway.decisions import decision_words
from app.railway.notice import Notice
from app.railway.occupations import TrainRun
from app.railway.options import Decision, DecisionCode
from app.railway.orders.itinerary import Itinerary, Wait
from app.railway.orders.obstacles import Obstacle, Obstacles
from app.railway.orders.order import DraftOrder, Order, OrderCode
from app.railway.problem import Problem
from app.railway.wording import Wording, duration

# An obstacle with less than this to spare is what ends a wait, even if one further on is tighter.
_TIGHT_S = 60
# A shorter wait that is not the longest is put down to traffic, though the closure lies behind it.
_LONG_S = 30 * 60
_MOST_REASONS = 3

_IN_FORCE = Notice(code="plan_in_force", message="It keeps to the plan in force.")
_NO_SINGLE_CAUSE = Notice(
    code="no_single_cause", message="No one train, closure or blockage forces this; it is how the plan fits."
)
_CARRIES_OUT: dict[DecisionCode, tuple[OrderCode, ...]] = {
    "hold": ("hold", "hold_at_origin", "change_track"),
    "arrive_by": ("new_arrival", "run_ahead"),
    "admit": ("admit",),
    "wait_on_line": ("wait_on_line",),
    "divert": ("divert", "reroute", "new_arrival"),
}


def decision_reason(decision: Decision, problem: Problem, words: Wording) -> Notice:
    note = f" Note: {decision.note}" if decision.note else ""
    return Notice(
        code="decision",
        message=f"It is decided that {decision_words(decision, problem.timetable, words)}.{note}",
        trains=(decision.train,) if decision.train else (),
        location=decision.location or decision.yard,
        track=decision.track,
    )


class Reasons:
    """The reasons for one train's orders."""

    def __init__(self, itinerary: Itinerary, obstacles: Obstacles, words: Wording) -> None:
        self._words = words
        self._itinerary = itinerary
        self._obstacles = obstacles
        self._longest = max(itinerary.waits.values(), key=lambda wait: wait.length_s, default=None)

    def of(self, draft: DraftOrder) -> tuple[Notice, ...]:
        reasons: list[Notice] = []
        for reason in chain(self._decided(draft.order), self._find(draft), self._decided_around(draft.order)):
            if not any(_same_cause(reason, known) for known in reasons):
                reasons.append(reason)
            if len(reasons) == _MOST_REASONS:
                break
        return tuple(reasons) or (_IN_FORCE if self._is_in_force(draft) else _NO_SINGLE_CAUSE,)

    def _decided(self, order: Order) -> Iterator[Notice]:
        """The decisions that the order carries out."""
        for decision in self._decisions(order.train):
            holds_here = decision.code == "hold" and decision.location == order.location
            if order.code in _CARRIES_OUT.get(decision.code, ()) and (holds_here or decision.code != "hold"):
                yield decision_reason(decision, self._itinerary.problem, self._words)

    def _decided_around(self, order: Order) -> Iterator[Notice]:
        """The decisions that may have kept the train from waiting elsewhere."""
        ahead = self._itinerary.path.route[self._itinerary.count // 2 :]
        for decision in self._decisions(order.train, None) if order.wait_s else ():
            if decision.code == "no_hold" and decision.location in (None, *ahead):
                yield decision_reason(decision, self._itinerary.problem, self._words)

    def _decisions(self, *trains: str | None) -> list[Decision]:
        return [it for it in self._itinerary.problem.options.decisions if it.train in trains]

    def _is_in_force(self, draft: DraftOrder) -> bool:
        """Whether the plan in force has these tracks or, for any other order, these times."""
        in_force, path = self._itinerary.problem.in_force, self._itinerary.path
        before = in_force.paths.get(draft.order.train) if in_force else None
        if before is None or before.route != path.route:
            return False
        if draft.order.code == "change_track":
            return all(before.tracks[at] == path.tracks[at] for at in draft.positions)
        return all(before.times[at + 1] == path.times[at + 1] for at in draft.positions)

    def _find(self, draft: DraftOrder) -> Iterator[Notice]:
        match draft.order.code:
            case "hold_at_origin" | "hold" | "wait_on_line":
                return self._waiting(self._itinerary.waits[draft.positions[0]])
            case "change_track":
                return self._other_tracks(draft.positions)
            case "run_ahead":
                return self._running_ahead(draft.positions)
            case "divert" | "reroute":
                return self._other_route()
            case "new_arrival":
                return self._arriving()
            case _:
                return self._admitted(draft.order)

    def _admitted(self, order: Order) -> Iterator[Notice]:
        problem = self._itinerary.problem
        if order.train in problem.options.admit:
            yield Notice(code="admitted", message="It is let in as an exception.", location=order.location)
        elif order.train not in problem.admitted:
            message = "It is one of the trains that the yard can still take."
            yield Notice(code="takes_trains", message=message, location=order.location)

    def _waiting(self, wait: Wait) -> Iterator[Notice]:
        """A closure or a blockage explains a long wait; the nearest obstacle explains when any wait ends."""
        nearest = _nearest(self._obstacles.after(self._itinerary, wait), wait.length_s)
        if wait is self._longest or wait.length_s >= _LONG_S or nearest is None:
            yield from map(self._obstacles.closure, self._closures_met(wait))
            yield from islice(self._obstacles.blockages_after(self._itinerary, wait), 1)
        if nearest is not None:
            yield nearest.describe()

    def _closures_met(self, wait: Wait) -> Iterator[ClosedPeriod]:
        """The closures that the train would break if it waited neither here nor further on."""
        itinerary = self._itinerary
        if itinerary.train.kind != "freight" or itinerary.train.id in itinerary.problem.admitted:
            return
        route, times = itinerary.path.route, itinerary.path.times
        saved_s = sum(later.length_s for later in itinerary.waits.values() if later.position >= wait.position)
        for closure in itinerary.problem.closures:
            leaving = wait.occupation is None and closure.departures and route[0] in closure.locations
            arriving = closure.arrivals and route[-1] in closure.locations
            if (leaving and wait.free < closure.end <= wait.until) or (
                arriving and times[-1] - saved_s < closure.end <= times[-1]
            ):
                yield closure

    def _interrupting(self) -> Iterator[Notice]:
        itinerary = self._itinerary
        end, route = itinerary.problem.interrupted.get(itinerary.train.id), itinerary.train.planned.route
        for closure in itinerary.problem.closures:
            yards = [route[-1]] * closure.arrivals + [route[0]] * closure.departures
            if closure.end == end and any(yard in closure.locations for yard in yards):
                yield self._obstacles.closure(closure)

    def _other_tracks(self, positions: Sequence[int]) -> Iterator[Notice]:
        for ours in map(self._itinerary.occupation, positions):
            if (planned := self._itinerary.planned_track(ours.position)) is None:
                yield Notice(code="new_route", message="It has no planned track on its new route.")
            elif reason := self._obstacles.against(ours._replace(track=planned)):
                yield reason

    def _running_ahead(self, positions: Sequence[int]) -> Iterator[Notice]:
        """What it would meet on these tracks if it did not run ahead."""
        ahead_s = self._itinerary.ahead_s
        for ours in map(self._itinerary.occupation, positions):
            entry, leaving = ours.entry + ahead_s(ours.position), ours.exit + ahead_s(ours.position + 1)
            if reason := self._obstacles.against(ours._replace(entry=entry, exit=leaving)):
                yield reason
                return

    def _other_route(self) -> Iterator[Notice]:
        """What it would meet on the part of its planned route that it leaves out."""
        itinerary, events = self._itinerary, self._itinerary.planned_events
        if itinerary.diverted:
            yield from self._interrupting()
            return
        parting = max(events.index(None) - 1, 0) if None in events else 0
        late_s, kept = itinerary.delay_s(parting) or 0, set(events)
        planned = TrainRun(itinerary.timetable, itinerary.train, itinerary.train.planned)
        met = [
            self._obstacles.against(it._replace(entry=it.entry + late_s, exit=it.exit + late_s))
            for it in planned.occupations(parting)
            if it.position == parting or not {it.position, it.position + 1} <= kept
        ]
        reasons = sorted(filter(None, met), key=lambda reason: reason.code != "blockage")
        yield from reasons[:1] or self._interrupting()

    def _arriving(self) -> Iterator[Notice]:
        itinerary = self._itinerary
        yield from self._interrupting()
        if itinerary.train.id in itinerary.problem.interrupted:
            yield from (it.describe() for it in self._obstacles.at_destination(itinerary) if it.spare_s == 0)
        elif self._longest is not None:
            yield from self._waiting(self._longest)
        elif itinerary.path.route != itinerary.train.planned.route:
            yield Notice(code="new_route", message="It takes another route.")
        elif (late_s := itinerary.delay_s(itinerary.count) or 0) > 0:
            yield Notice(code="running_late", message=f"It is already running {duration(late_s)} late.")


def _nearest(obstacles: Iterator[Obstacle], within_s: int) -> Obstacle | None:
    nearest = None
    for obstacle in obstacles:
        if obstacle.spare_s < min(_TIGHT_S, within_s):
            return obstacle
        if obstacle.spare_s < (nearest.spare_s if nearest else within_s):
            nearest = obstacle
    return nearest


def _same_cause(one: Notice, other: Notice) -> bool:
    return one == other or (one.code == other.code == "train" and one.trains == other.trains)
