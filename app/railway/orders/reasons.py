"""Why each order is given.

A reason comes from the plan itself and not from the engine: it is what the train would run into if the
order were not given and every other train kept its path.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from app.railway.closure import ClosedPeriod
from app.railway.network import Segment
from app.railway.notice import Notice
from app.railway.orders.journey import Journey, Wait
from app.railway.orders.obstacles import Obstacle, Obstacles
from app.railway.orders.order import Draft
from app.railway.orders.traffic import Traffic, Visit
from app.railway.orders.wording import duration

# An obstacle with less than this to spare is what ends a wait, even if one further on is tighter.
_TIGHT_S = 60
# A shorter wait that is not the longest is put down to traffic, though the closure lies behind it.
_LONG_S = 30 * 60
_MOST_REASONS = 3

_IN_FORCE = Notice(code="plan_in_force", message="It keeps to the plan in force.")
_NO_SINGLE_CAUSE = Notice(
    code="no_single_cause", message="No one train, closure or blockage forces this; it is how the plan fits."
)


class Reasons:
    """The reasons for one train's orders."""

    def __init__(self, journey: Journey, obstacles: Obstacles, traffic: Traffic) -> None:
        self._journey, self._obstacles, self._traffic = journey, obstacles, traffic
        self._longest = max(journey.waits.values(), key=lambda wait: wait.length_s, default=None)

    def of(self, draft: Draft) -> tuple[Notice, ...]:
        reasons: list[Notice] = []
        for reason in self._find(draft):
            if not any(_same_cause(reason, known) for known in reasons):
                reasons.append(reason)
            if len(reasons) == _MOST_REASONS:
                break
        return tuple(reasons) or (_IN_FORCE if self._is_in_force(draft) else _NO_SINGLE_CAUSE,)

    def _is_in_force(self, draft: Draft) -> bool:
        """Whether the plan in force has these tracks or, for any other order, these times."""
        in_force, path = self._journey.problem.in_force, self._journey.path
        before = in_force.paths.get(draft.order.train) if in_force else None
        if before is None or before.route != path.route:
            return False
        if draft.order.code == "change_track":
            return all(before.tracks[at] == path.tracks[at] for at in draft.occupations)
        return all(before.times[at + 1] == path.times[at + 1] for at in draft.occupations)

    def _find(self, draft: Draft) -> Iterator[Notice]:
        match draft.order.code:
            case "hold_at_origin" | "hold" | "wait_on_line":
                return self._waiting(self._journey.waits[draft.occupations[0]])
            case "change_track":
                return self._other_tracks(draft.occupations)
            case "run_ahead":
                return self._running_ahead(draft.occupations)
            case "divert" | "reroute":
                return self._other_route()
            case "new_arrival":
                return self._arriving()
            case "admit":
                message = "The job admits it to the closed yard."
                return iter([Notice(code="admitted", message=message, location=draft.order.location)])

    def _waiting(self, wait: Wait) -> Iterator[Notice]:
        """A closure or a blockage explains a long wait; the nearest obstacle explains when any wait ends."""
        nearest = _nearest(self._obstacles.after(self._journey, wait), wait.length_s)
        if wait is self._longest or wait.length_s >= _LONG_S or nearest is None:
            yield from map(self._obstacles.closure, self._closures_met(wait))
            yield from islice(self._obstacles.blockages_after(self._journey, wait), 1)
        if nearest is not None:
            yield nearest.describe()

    def _closures_met(self, wait: Wait) -> Iterator[ClosedPeriod]:
        """The closures that the train would break if it waited neither here nor further on."""
        journey = self._journey
        if journey.train.kind != "freight" or journey.train.id in journey.problem.options.admit:
            return
        route, times = journey.path.route, journey.path.times
        saved_s = sum(
            later.length_s for later in journey.waits.values() if later.occupation >= wait.occupation
        )
        for closure in journey.problem.closures:
            leaving = wait.occupation < 0 and closure.departures and closure.yard == route[0]
            arriving = closure.arrivals and closure.yard == route[-1]
            if (leaving and wait.free < closure.end <= wait.until) or (
                arriving and times[-1] - saved_s < closure.end <= times[-1]
            ):
                yield closure

    def _interrupting(self) -> Iterator[Notice]:
        journey = self._journey
        end, route = journey.problem.interrupted.get(journey.train.id), journey.train.planned.route
        for closure in journey.problem.closures:
            yards = [route[-1]] * closure.arrivals + [route[0]] * closure.departures
            if closure.end == end and closure.yard in yards:
                yield self._obstacles.closure(closure)

    def _other_tracks(self, occupations: Sequence[int]) -> Iterator[Notice]:
        journey = self._journey
        for occupation in occupations:
            if (planned := journey.planned_track(occupation)) is None:
                yield Notice(code="new_route", message="It has no planned track on its new route.")
                continue
            ours = self._traffic.visit(journey.train.id, occupation)
            if reason := self._obstacles.on_track(journey.path.route, occupation, planned, ours):
                yield reason

    def _running_ahead(self, occupations: Sequence[int]) -> Iterator[Notice]:
        """What it would meet on these tracks if it were nowhere ahead of its plan."""
        journey, path = self._journey, self._journey.path
        for occupation in occupations:
            entry, leaving = (
                path.times[event] - min(journey.delay_s(event) or 0, 0)
                for event in (occupation, occupation + 1)
            )
            ours = self._traffic.visit(journey.train.id, occupation)._replace(entry=entry, exit=leaving)
            if reason := self._obstacles.on_track(path.route, occupation, path.tracks[occupation], ours):
                yield reason
                return

    def _other_route(self) -> Iterator[Notice]:
        """What it would meet on the part of its planned route that it leaves out."""
        journey, planned = self._journey, self._journey.train.planned
        if journey.diverted:
            yield from self._interrupting()
            return
        parting = journey.events.index(None) - 1 if None in journey.events else 0
        late_s, kept = journey.delay_s(max(parting, 0)) or 0, set(journey.events)
        met = []
        for occupation in range(max(parting, 0), len(planned.tracks)):
            if occupation in kept and occupation + 1 in kept and occupation != parting:
                continue
            place = journey.problem.timetable.network.place(planned.route, occupation)
            forward = not isinstance(place, Segment) or place.from_ == planned.route[occupation // 2]
            entry, leaving = (time + late_s for time in planned.times[occupation : occupation + 2])
            ours = Visit(entry, leaving, journey.train.id, forward)
            met.append(self._obstacles.on_track(planned.route, occupation, planned.tracks[occupation], ours))
        reasons = sorted(filter(None, met), key=lambda reason: reason.code != "blockage")
        yield from reasons[:1] or self._interrupting()

    def _arriving(self) -> Iterator[Notice]:
        journey = self._journey
        yield from self._interrupting()
        if journey.train.id in journey.problem.interrupted:
            yield from (it.describe() for it in self._obstacles.at_destination(journey) if it.spare_s == 0)
        elif self._longest is not None:
            yield from self._waiting(self._longest)
        elif journey.path.route != journey.train.planned.route:
            yield Notice(code="new_route", message="It takes another route.")
        elif (late_s := journey.delay_s(journey.count) or 0) > 0:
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
