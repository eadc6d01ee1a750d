"""The rules that bind a train by itself, each named as in docs/rules.md.

A rule narrows the table's times, durations or tracks. Search, bounds and CP-SAT all read the result, so they
need no code for it. A rule that a job can ease returns what it asks, in words; a diagnosis then tries
the problem without it, and names it if that gives a plan.
"""

from collections.abc import Callable, Iterator

import numpy as np

from app.engine.arrays.step_table import StepTable
from app.engine.kernel.records import NEVER, NONE, Array
from app.railway.clock import spoken
from app.railway.decisions import Hold, next_call
from app.railway.network import Location, Place
from app.railway.occupations import departure_from
from app.railway.problem import Problem
from app.railway.wording import listed

Rule = Callable[[Problem, StepTable], str | None]


def minimum_time(problem: Problem, table: StepTable) -> None:
    """Each occupation takes its minimum time, and a run more beside an unplanned stop."""
    steps = table.steps
    columns = table.columns
    steps["brake_s"] = table.of_train(lambda train: train.brake_s)
    steps["start_s"] = table.of_train(lambda train: train.start_s)
    costs_stop = columns.is_call & ~columns.stops & (steps["brake_s"] + steps["start_s"] > 0)
    steps["costs_stop"] = costs_stop
    over = np.roll(columns.happened, -1)
    has_stood = costs_stop & over & (np.roll(columns.past, -1) - columns.past > columns.planned_s)
    min_s = columns.min_s + np.roll(has_stood, 1) * steps["start_s"]
    steps["min_s"] = min_s
    before_s = np.cumsum(min_s) - min_s
    steps["rest_s"] = columns.by_step(before_s[columns.last]) - before_s
    table.not_before(np.roll(table.entered, 1), np.roll(columns.past + min_s, 1))


def track_allowed(problem: Problem, table: StepTable) -> None:
    """A train takes its planned track, or another that suits it."""
    columns = table.columns
    places = table.columns.places
    planned = _bit(columns.planned_track)
    platforms = places.platforms[columns.place]
    needs_platform = ~table.freight & (planned & platforms != 0)
    can_stop = columns.long_enough & np.where(needs_platform, platforms, -1)
    others = places.open_to[columns.place, table.freight.astype(int), columns.forward]
    others &= np.where(columns.stops, can_stop, -1) & columns.equipped
    others *= table.freight | problem.options.retrack_passenger
    table.windows["usable"] = (planned | others) * ~columns.is_last


def holding(problem: Problem, table: StepTable) -> None:
    """A train dwells longer than planned only on a siding that it fits, or in a yard without a closure."""
    columns = table.columns
    places = table.columns.places
    closed = np.zeros(len(places.all), bool)
    for closure in problem.closures:
        for place in (places.location[location] for location in closure.locations):
            closed[place] |= bool(closure.parts) or places.records["blocks"][place] == 0
    sidings = np.where(closed[columns.place], 0, columns.hold)
    for hold, _, leaving in _decided_holds(problem, table):
        if leaving is not None and columns.index[leaving]:
            sidings[leaving - 1] |= _named_track(hold, table) if hold.track else 0
    table.steps["hold"] = sidings & columns.long_enough & columns.equipped
    # One that already stands has until an order reaches it, and until it is planned or estimated to leave.
    planned = np.roll(columns.planned, -1)
    estimated = np.roll(columns.not_before, -1)
    leaves_by = np.maximum(np.maximum(problem.fixed_until, estimated), np.where(planned == NEVER, 0, planned))
    grace_s = np.where(table.entered, leaves_by - columns.past, 0)
    table.no_longer_than(~columns.is_run, np.maximum(columns.planned_s, grace_s))
    table.steps["may_stand_until"] = np.where(columns.is_call & ~table.entered, estimated, 0)


def never_early(problem: Problem, table: StepTable) -> None:
    """No train is before both its plan and its forecast; an interrupted one may be so between its ends."""
    columns = table.columns
    bound = (columns.planned != NEVER) & (~table.interrupted | (columns.index == 0) | columns.is_last)
    table.not_before(
        bound & ~(columns.is_last & table.diverted), np.minimum(columns.planned, columns.forecast)
    )


def estimate(problem: Problem, table: StepTable) -> str | None:
    """A train leaves no location before its estimate there."""
    table.not_before(table.columns.not_before > 0, table.columns.not_before)
    return "an estimate delays a departure" if problem.not_before else None


def yard_closed(problem: Problem, table: StepTable) -> str | None:
    """No freight train ends or starts at a yard while that is closed, unless it is admitted or taken."""
    for routing, last in zip(table.routings, table.columns.last.tolist(), strict=True):
        if (closure := routing.taken_during) is not None:
            table.not_before(last, closure.start)
            table.not_after(last, closure.end - 1)
    freight = {train.id for train in problem.timetable.trains.values() if train.kind == "freight"}
    table.barred = freight - problem.admitted
    locations = problem.timetable.network.locations
    ends = [
        f"{locations[it.yard].label} is closed until {_clock(problem, it.end)}" for it in problem.closures
    ]
    return listed(ends) if ends else None


def arrival_window(problem: Problem, table: StepTable) -> str | None:
    """An interrupted train arrives within `arrival_window_s` of its yard's reopening."""
    window_s = problem.options.arrival_window_s
    if window_s is None:
        return None
    reopens = table.of_train(lambda train: problem.interrupted.get(train.id, 0))
    table.not_after(table.columns.is_last & table.interrupted, reopens + window_s - table.penalty_s)
    return f"interrupted trains must arrive within {window_s} s of the reopening"


def recovery(problem: Problem, table: StepTable) -> str | None:
    """A train that is not interrupted keeps each time that is planned from the end of recovery on."""
    columns = table.columns
    end = problem.recovery_end
    if end is None:
        return None
    recovered = ~table.interrupted & (columns.planned >= end) & (columns.planned != NEVER)
    table.not_before(recovered, columns.kept)
    table.not_after(recovered, columns.kept)
    return f"other trains must be on time from {_clock(problem, end)}"


def max_line_wait(problem: Problem, table: StepTable) -> str | None:
    """A run exceeds its planned duration by at most `max_line_wait_s`, counted from `now`."""
    columns = table.columns
    wait_s = problem.options.max_line_wait_s
    if wait_s is None:
        return None
    so_far_s = np.where(table.entered, max(problem.now + wait_s, problem.fixed_until) - columns.past, 0)
    limited = table.of_train(lambda train: train.id not in problem.decided.waits_on_line) == 1
    table.no_longer_than(columns.is_run & limited, np.maximum(columns.planned_s + wait_s, so_far_s))
    return f"no train may wait more than {wait_s} s on the line"


def blockage(problem: Problem, table: StepTable) -> str | None:
    """No train is on a track while that is blocked."""
    table.blocked = problem.blockages
    network = problem.timetable.network
    places = ((network.segments if it.on_segment else network.locations)[it.place] for it in table.blocked)
    names = list(dict.fromkeys(_where(problem, place) for place in places))
    return f"tracks are blocked {listed(names)}" if names else None


def passenger_fixed(problem: Problem, table: StepTable) -> str:
    """A passenger train runs as forecast, or up to `max_passenger_delay_s` behind its plan."""
    columns = table.columns
    options = problem.options
    table.not_before(~table.freight, columns.forecast)
    if options.max_passenger_delay_s:
        table.not_after(
            ~table.freight, np.maximum(columns.forecast, columns.planned + options.max_passenger_delay_s)
        )
    else:
        table.not_after(~table.freight, columns.forecast)
        if not options.retrack_passenger:
            table.fixed |= {
                train.id for train in problem.timetable.trains.values() if train.kind == "passenger"
            }
    return "passenger trains keep their times"


def decision(problem: Problem, table: StepTable) -> None:
    """A train is held, is not held, and ends where and when a dispatcher has decided.

    It returns no words, since the diagnosis names the decisions one by one.
    """
    columns = table.columns
    decided = problem.decided
    for hold, last, leaving in _decided_holds(problem, table):
        if leaving is None:
            table.not_after(last, NONE)
            continue
        table.not_before(leaving, hold.until)
        if columns.index[leaving] and hold.stands and hold.until > problem.fixed_until:
            table.not_after(leaving - 1, hold.until - 1)
        if columns.index[leaving] and hold.track:
            table.windows["usable"][leaving - 1] &= _named_track(hold, table)
    for train, location in decided.no_holds:
        its_steps = table.of_train(lambda it, train=train: train in (None, it.id)) == 1  # type: ignore[misc]
        there = location is None or columns.place == columns.places.location[location]
        table.steps["hold"][its_steps & there] = 0
        from_there = columns.by_step([it.route[0] == location for it in table.routings]) == 1
        table.not_after(
            its_steps & from_there & (columns.index == 0), np.maximum(columns.forecast, problem.fixed_until)
        )
    for routing, last in zip(table.routings, columns.last.tolist(), strict=True):
        if routing.train.id in decided.arrive_by:
            table.not_after(last, decided.arrive_by[routing.train.id])
        if decided.ends_at.get(routing.train.id, routing.route[-1]) != routing.route[-1]:
            table.not_after(last, NONE)


def past_is_fixed(problem: Problem, table: StepTable) -> None:
    """The past stays, whatever the other rules ask, and nothing new comes before an order can take effect."""
    columns = table.columns
    windows = table.windows
    table.not_before(~columns.happened, problem.fixed_until)
    for bound in ("lo", "hi"):
        windows[bound] = np.where(columns.happened, columns.past, windows[bound])
    windows["usable"] = np.where(table.entered, _bit(columns.past_track), windows["usable"])
    table.fixed |= {train for train, past in problem.past.items() if past.arrived}


# `past_is_fixed` overrides the others, so it stays last.
TRAIN_RULES: tuple[Rule, ...] = (
    minimum_time,
    track_allowed,
    holding,
    never_early,
    estimate,
    yard_closed,
    arrival_window,
    recovery,
    max_line_wait,
    blockage,
    passenger_fixed,
    decision,
    past_is_fixed,
)


def _decided_holds(problem: Problem, table: StepTable) -> Iterator[tuple[Hold, int, int | None]]:
    """Each hold on each of its train's routings: the last step, and the one that ends the hold, if any."""
    columns = table.columns
    for index, routing in enumerate(table.routings if problem.decided.holds else ()):
        for hold in problem.decided.holds.get(routing.train.id, ()):
            call = next_call(routing.route, hold.location, problem.past[routing.train.id].count)
            leaving = None if call is None else int(columns.first[index]) + departure_from(call)
            yield hold, int(columns.last[index]), leaving


def _named_track(hold: Hold, table: StepTable) -> int:
    """As a bit set."""
    places = table.columns.places
    return 1 << places.track_ids[places.location[hold.location]].index(hold.track)


def _bit(tracks: Array) -> Array:
    return np.where(tracks == NONE, 0, 1 << np.maximum(tracks, 0))


def _clock(problem: Problem, time: int) -> str:
    return spoken(time, problem.timetable.zone, problem.now)


def _where(problem: Problem, place: Place) -> str:
    if isinstance(place, Location):
        return f"at {place.label}"
    locations = problem.timetable.network.locations
    return f"between {locations[place.from_].label} and {locations[place.to].label}"
