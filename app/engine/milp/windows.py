"""The constraints that bound one time each. They become the bounds of its variable."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from app.engine.milp.parameters import Journey
from app.railway.closure import ClosedPeriod
from app.railway.problem import Problem

_NO_LIMIT = 2**62


@dataclass
class Window:
    """The earliest and the latest time of each event of one journey."""

    journey: Journey
    low: list[int]
    high: list[int]

    @property
    def future(self) -> range:
        return range(len(self.journey.happened), len(self.low))

    def not_before(self, event: int, time: int) -> None:
        self.low[event] = max(self.low[event], time)

    def not_after(self, event: int, time: int) -> None:
        self.high[event] = min(self.high[event], time)

    def ending_by(self, latest: Sequence[int | None]) -> "Window":
        """A copy in which no future event is later than given, with what follows for the earlier ones."""
        window = Window(self.journey, self.low, list(self.high))
        for event in self.future:
            if (time := latest[event]) is not None:
                window.not_after(event, time)
        _leave_time_to_get_there(window)
        return window

    def arriving_by(self, latest: int) -> "Window":
        return self.ending_by([latest] * len(self.high))


def past_is_fixed(problem: Problem, window: Window) -> None:
    """(4), (5) before the interruption, and (16): the past stays, and all else is at or after `now`."""
    for event, time in enumerate(window.journey.happened):
        window.low[event] = window.high[event] = time
    for event in window.future:
        window.not_before(event, 0)


def passenger_fixed(problem: Problem, window: Window) -> None:
    """(2), (3): a passenger train keeps its times, unless the job lets it run late."""
    journey = window.journey
    allowance = problem.options.max_passenger_delay_s
    if journey.due is None:
        return
    for event in window.future:
        due = journey.due[event]
        planned = journey.train.planned.times[event] - problem.fixed_until
        window.not_before(event, due)
        window.not_after(event, max(due, planned + allowance) if allowance else due)


def never_early(problem: Problem, window: Window) -> None:
    """(21), (22): only an interrupted train may run ahead of its plan, and only between its two ends."""
    journey = window.journey
    for event in window.future:
        time = journey.not_before[event]
        if time is not None and (not journey.interrupted or event in (0, len(journey.legs))):
            window.not_before(event, time)


def recovery(problem: Problem, window: Window) -> None:
    """(4), (5) after the recovery time: a train that is not interrupted is back on its planned times."""
    journey = window.journey
    if problem.recovery_end is None or journey.interrupted:
        return
    end = problem.recovery_end - problem.fixed_until
    for event in window.future:
        planned = journey.planned[event]
        if planned is not None and planned >= end:
            time = journey.due[event] if journey.due else planned
            window.not_before(event, time)
            window.not_after(event, time)
    if not journey.arrived and journey.last_skipped is not None and journey.last_skipped >= max(end, 0):
        # Its route no longer has an event that it must keep, so no time will do.
        window.not_after(len(journey.legs), -1)


def arrival_window(problem: Problem, window: Window) -> None:
    """(20): an interrupted train arrives within the window after its yard reopens."""
    reopening = window.journey.reopening
    length_s = problem.options.arrival_window_s
    if reopening is not None and length_s is not None:
        window.not_after(len(window.journey.legs), reopening + length_s)


def barred_periods(problem: Problem, journey: Journey, event: int) -> Iterator[ClosedPeriod]:
    """The closures during which this event of the journey cannot take place."""
    if journey.train.kind != "freight" or event < len(journey.happened):
        return
    first, last = event == 0, event == len(journey.legs)
    if (first or last) and journey.train.id not in problem.options.admit:
        for closure in sorted(problem.closures, key=lambda closure: closure.start):
            if first and closure.departures and closure.yard == journey.route[0]:
                yield closure
            if last and closure.arrivals and closure.yard == journey.route[-1]:
                yield closure


def _take_time_to_get_there(problem: Problem, window: Window) -> None:
    """What (6), (7) and (19) imply for the earliest times."""
    for event in window.future:
        if event:
            window.not_before(event, window.low[event - 1] + window.journey.legs[event - 1].minimum_s)
        for closure in barred_periods(problem, window.journey, event):
            if window.low[event] >= closure.start - problem.fixed_until:
                window.not_before(event, closure.end - problem.fixed_until)


def _leave_time_to_get_there(window: Window) -> None:
    """What (6) and (7) imply for the latest times."""
    for event in reversed(window.future[:-1]):
        window.not_after(event, window.high[event + 1] - window.journey.legs[event].minimum_s)


BOUNDS: tuple[Callable[[Problem, Window], None], ...] = (
    past_is_fixed,
    passenger_fixed,
    never_early,
    recovery,
    arrival_window,
    _take_time_to_get_there,
)


def window_of(problem: Problem, journey: Journey) -> Window:
    """The times that the rules leave open to a journey, before any horizon."""
    events = len(journey.legs) + 1
    window = Window(journey, [-_NO_LIMIT] * events, [_NO_LIMIT] * events)
    for bound in BOUNDS:
        bound(problem, window)
    return window


def horizon(problem: Problem, windows: Sequence[Window]) -> int:
    """A time by which some best plan is over, if there is any plan.

    Take a plan, and a second after `settled`, the last time that any rule names. Moving every event from
    that second on one second earlier worsens no tier. It breaks a rule only if some earlier event holds one
    of them back, by a minimum time, a headway or an arrival gap. So the plan can be moved up until each
    second after `settled` is within the reach of an event, and those reaches can be added up.
    """
    settled = max(
        [0, problem.last_end - problem.fixed_until, *(_last_named(problem, window) for window in windows)]
    )
    gap_s = max((closure.arrival_gap_s for closure in problem.closures), default=0)
    longest = total = 0
    for window in windows:
        for event, high in enumerate(window.high):
            reach = _reach(window.journey, event, gap_s)
            longest = max(longest, reach)
            total += reach if high > settled else 0
    return settled + longest + total


def _last_named(problem: Problem, window: Window) -> int:
    return max(window.low[-1], window.journey.train.planned.times[-1] - problem.fixed_until)


def _reach(journey: Journey, event: int, gap_s: int) -> int:
    """The longest that an event can hold another back."""
    legs = journey.legs
    train = journey.train
    headway_s = max(leg.place.headway_s for leg in legs[max(event - 1, 0) : event + 1])
    if event == len(legs):
        return max(headway_s, gap_s)
    return max(headway_s, legs[event].minimum_s + train.brake_s + train.start_s)
