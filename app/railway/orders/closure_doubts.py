"""Warnings that a closure is probably not the one that was meant."""

from collections import Counter
from collections.abc import Iterator

from app.railway.closure import ClosedPeriod
from app.railway.network import Location
from app.railway.notice import Notice
from app.railway.problem import Problem
from app.railway.timetable import Paths
from app.railway.wording import Wording, listed

# How many segments away another location may be, to be named as the yard that was perhaps meant.
_NEARBY_HOPS = 6
_MOST_NAMED = 3
# And to look like a part of the same yard: with the same first word in its name, or a short run away.
_NAMESAKE_HOPS = 3
_MOST_NAMESAKES = 6
_SHORT_RUN_S = 300


def closure_doubts(problem: Problem, paths: Paths, words: Wording) -> Iterator[Notice]:
    if not problem.interrupted and not (paths and not problem.closures):
        yield _no_train_interrupted(problem, paths, words)
    for closure in problem.closures:
        yield from _possible_parts(problem, closure, words)


def _no_train_interrupted(problem: Problem, paths: Paths, words: Wording) -> Notice:
    closures = "The closure interrupts" if len(problem.closures) == 1 else "The closures interrupt"
    message = f"{closures} no train" if problem.closures else "No train is affected by a blockage"
    if problem.closures and problem.admitted:
        message += " that is not admitted"
    message += "." if paths or problem.set_aside else ", so the plan is empty: every train runs as planned."
    hints = dict.fromkeys(hint for closure in problem.closures for hint in _hints(problem, closure, words))
    return Notice(code="no_train_interrupted", message=" ".join([message, *hints]))


def _hints(problem: Problem, closure: ClosedPeriod, words: Wording) -> Iterator[str]:
    first, last = problem.timetable.span
    if closure.end <= first or closure.start > last:
        dates = [f"{time:%Y-%m-%d %H:%M}" for time in map(words.time, (first, last))]
        yield f"Check the date: the timetable covers {dates[0]} to {dates[1]}."
        return
    ending, network = _freight_ending(problem), problem.timetable.network
    hops = network.hops_from(set(closure.locations))
    near = sorted((it for it in hops if hops[it] and ending[it]), key=lambda it: (hops[it], -ending[it]))
    near = [it for it in near if hops[it] <= _NEARBY_HOPS] or near[:1]
    if not any(ending[location] for location in closure.locations):
        yield f"No freight train ends at {words.name(closure.yard)} in the hours around it."
    if near:
        names = [_named(network.locations[it]) for it in near[:_MOST_NAMED]]
        yield f"Nearby, freight trains end at {listed(names)}."


def _possible_parts(problem: Problem, closure: ClosedPeriod, words: Wording) -> Iterator[Notice]:
    """Only those that matter: where freight trains end while the yard is closed."""
    network = problem.timetable.network
    closed = {location for it in problem.closures for location in it.locations}
    ending = _freight_ending(problem, closure) if closure.arrivals else Counter()
    hops = network.hops_from(set(closure.locations))
    parts = [
        it for it in ending if it not in closed and _looks_like_a_part(problem, closure, it, hops.get(it))
    ]
    if parts:
        names = listed([f"{_named(network.locations[it])} takes {_trains(ending[it])}" for it in parts])
        yield Notice(
            code="possible_parts",
            message=f"While {words.name(closure.yard)} is closed, {names}. "
            "If that is the same yard, add it to the closure's `parts`.",
            location=parts[0],
        )


def _looks_like_a_part(problem: Problem, closure: ClosedPeriod, location: str, hops: int | None) -> bool:
    network = problem.timetable.network
    if hops is None or hops > _NAMESAKE_HOPS or _has_passengers(problem, location):
        return False
    for part in closure.locations:
        ours, theirs = (network.locations[it].label.casefold().split() for it in (part, location))
        # A word that many names begin with, such as "Station", says nothing.
        sharing = sum(it.label.casefold().split()[:1] == ours[:1] for it in network.locations.values())
        if ours[:1] == theirs[:1] and sharing <= _MOST_NAMESAKES < len(network.locations):
            return True
        segment = network.between.get((part, location))
        run_s = problem.timetable.freight_runs.get(segment.id) if segment else None
        if run_s is not None and run_s <= _SHORT_RUN_S and network.locations[location].kind == "yard":
            return True
    return False


def _has_passengers(problem: Problem, location: str) -> bool:
    passenger = (train for train in problem.timetable.trains.values() if train.kind == "passenger")
    return any(it.stops[it.planned.route.index(location)] for it in passenger if location in it.planned.route)


def _freight_ending(problem: Problem, during: ClosedPeriod | None = None) -> Counter[str]:
    paths = (train.planned for train in problem.timetable.trains.values() if train.kind == "freight")
    return Counter(
        it.route[-1] for it in paths if during is None or during.start <= it.times[-1] < during.end
    )


def _named(location: Location) -> str:
    return location.id if location.label == location.id else f"{location.label} ({location.id})"


def _trains(count: int) -> str:
    return f"{count} freight train{'s' if count > 1 else ''}"
