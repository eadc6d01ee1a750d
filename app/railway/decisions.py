"""A job's decisions, in the terms of its timetable."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.railway.clock import to_seconds
from app.railway.closure import ClosedPeriod
from app.railway.occupations import arrival_at, departure_from
from app.railway.options import Decision, DecisionCode
from app.railway.timetable import Past, Timetable, Train, TrainPath
from app.railway.wording import Wording

# The decisions that rule plans out. The others only allow more.
RESTRICTING: tuple[DecisionCode, ...] = ("hold", "no_hold", "arrive_by", "divert")
# A train with one of these is no part of the problem.
SETTING_ASIDE: tuple[DecisionCode, ...] = ("cancel", "manual")


@dataclass(frozen=True, slots=True)
class Hold:
    """The train makes its next call at `location` on `track`, if one is named, and stays until `until`."""

    location: str
    track: str | None
    until: int
    # Whether it must arrive before `until`, and so stand there. Not asked of one that is forecast too late.
    stands: bool
    decision: Decision


@dataclass
class Decided:
    holds: dict[str, list[Hold]] = field(default_factory=lambda: defaultdict(list))
    # A train and a location, of which one may be None.
    no_holds: set[tuple[str | None, str | None]] = field(default_factory=set)
    arrive_by: dict[str, int] = field(default_factory=dict)
    ends_at: dict[str, str] = field(default_factory=dict)
    waits_on_line: set[str] = field(default_factory=set)


def next_call(route: Sequence[str], location: str, count: int) -> int | None:
    """The first call at `location` that a train has yet to leave after `count` events."""
    calls = range((count + 1) // 2, len(route) - 1)
    return next((call for call in calls if route[call] == location), None)


def read_decisions(
    decisions: Sequence[Decision],
    timetable: Timetable,
    pasts: Mapping[str, Past],
    forecasts: Mapping[str, TrainPath],
    closures: Sequence[ClosedPeriod],
) -> Decided:
    """The decisions must be free of the faults that `decision_faults` finds."""
    decided = Decided()
    for decision in decisions:
        train = timetable.trains.get(decision.train or "")
        if decision.code == "no_hold":
            decided.no_holds.add((decision.train, decision.location))
        elif train is None:
            continue
        elif decision.code == "hold":
            hold = read_hold(decision, timetable, pasts[train.id], forecasts.get(train.id), closures)
            decided.holds[train.id] += [hold] if hold else []
        elif decision.time is not None:
            time = to_seconds(decision.time, timetable.zone)
            decided.arrive_by[train.id] = min(time, decided.arrive_by.get(train.id, time))
        elif decision.yard is not None:
            decided.ends_at[train.id] = decision.yard
        elif decision.code == "wait_on_line":
            decided.waits_on_line.add(train.id)
    decided.holds = dict(decided.holds)
    return decided


def read_hold(
    decision: Decision,
    timetable: Timetable,
    past: Past,
    forecast: TrainPath | None,
    closures: Sequence[ClosedPeriod],
) -> Hold | None:
    """None if it is as good as carried out, since the train leaves before any new order can reach it."""
    train, location = timetable.trains[decision.train or ""], decision.location or ""
    first = next_call(past.path.route, location, past.happened)
    if first is not None and departure_from(first) < past.count:
        return None
    call = next_call(train.planned.route, location, past.count) if forecast else None
    until = hold_until(decision, timetable, call, closures) or 0
    in_time = call is None or forecast is None or call == 0 or forecast.times[arrival_at(call)] < until
    has_tracks = timetable.network.locations[location].kind != "yard"
    return Hold(location, decision.track if has_tracks else None, until, in_time, decision)


def hold_until(
    decision: Decision,
    timetable: Timetable,
    call: int | None,
    closures: Sequence[ClosedPeriod],
) -> int | None:
    """`call` is on the planned route. None if the decision gives no time and none follows from a closure."""
    if decision.until is not None:
        return to_seconds(decision.until, timetable.zone)
    train = timetable.trains[decision.train or ""]
    reopens = _reopening(train, closures)
    return None if reopens is None or call is None else reopens - sum(train.minimums[departure_from(call) :])


def _reopening(train: Train, closures: Sequence[ClosedPeriod]) -> int | None:
    """The end of the closure that the train is heading into, or else of its yard's last."""
    its_own = [it for it in closures if it.arrivals and train.planned.route[-1] in it.locations]
    met = [it for it in its_own if it.start <= train.planned.times[-1] < it.end]
    return max((closure.end for closure in met or its_own), default=None)


def decision_words(decision: Decision, timetable: Timetable, words: Wording) -> str:
    """What a decision says, as a clause: "F1 is held at Oak until 09:30"."""
    train = decision.train or "no train"
    place = words.name(decision.location or decision.yard or "") if decision.location or decision.yard else ""
    moment = decision.until or decision.time
    time = words.clock(to_seconds(moment, timetable.zone)) if moment else ""
    match decision.code:
        case "hold":
            track = f" on track {decision.track}" if decision.track else ""
            return f"{train} is held at {place}{track}" + (f" until {time}" if time else "")
        case "no_hold" if decision.train is None:
            return f"no train is held at {place}"
        case "no_hold":
            return f"{train} is not held at {place}" if place else f"{train} is held only at its origin"
        case "arrive_by":
            return f"{train} must be in by {time}"
        case "admit":
            return f"{train} is let into the closed yard"
        case "wait_on_line":
            return f"{train} may wait on the open line"
        case "divert":
            return f"{train} ends at {place}"
        case "cancel":
            return f"{train} is cancelled"
        case "manual":
            return f"{train} is left to people"
