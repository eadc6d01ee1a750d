"""Where one more siding would have made the alternatives needless.

It is found by group testing: a trial with a new siding at each of many stations clears them all if it gives
no plan, and otherwise they are halved. The answer rests on a checked plan that uses only that one siding.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from app.engine.alternatives.fewest import TRIAL_S
from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import COMPILE_S
from app.engine.budget import Budget
from app.engine.diagnosis.conflict_sets import attempt
from app.railway.checker import check
from app.railway.network import MAX_TRACKS, Location, Network, StationTrack
from app.railway.notice import Notice
from app.railway.occupations import TrainRun, call_of
from app.railway.problem import Problem
from app.railway.result import WayOut


def one_more_siding(problem: Problem, stuck: Collection[str], budget: Budget) -> Notice | None:
    """`problem` has no plan that is known. None if no one siding gives it one, or if time runs out first."""
    groups = [_candidates(problem, stuck)]
    tried = set()
    while groups and not budget.over():
        stations = groups.pop()
        if not stations or tuple(stations) in tried:
            continue
        tried.add(tuple(stations))
        if not (users := _trial(problem, stations, budget)):
            continue
        if len(users) == 1:
            return _notice(problem, *users.popitem())
        # The sidings that this plan took are the likeliest, so they come first.
        ordered = sorted(stations, key=lambda station: station not in users)
        groups += [ordered[len(ordered) // 2 :], ordered[: len(ordered) // 2]]
    return None


def with_siding_named(way_out: WayOut, siding: Notice) -> WayOut:
    alternative = way_out.alternative
    fields = {"message": f"{alternative.message} {siding.message}", "one_more_siding": siding}
    return replace(way_out, alternative=alternative.model_copy(update=fields))


def _candidates(problem: Problem, stuck: Collection[str]) -> list[str]:
    """The stations ahead of the stuck and the interrupted trains; for each train, the last one first."""
    timetable = problem.timetable
    # A new track would be closed or blocked with the rest of these.
    barred = {location for closure in problem.closures for location in closure.locations}
    barred |= {blocked.place for blocked in problem.blockages if not blocked.on_segment}
    found: dict[str, None] = {}
    for train in (*sorted(stuck), *problem.interrupted):
        if train in timetable.trains and timetable.trains[train].kind == "freight":
            past = problem.past[train]
            found |= dict.fromkeys(past.path.route[max(call_of(past.count), 1) : -1][::-1])
    stations = (timetable.network.locations[id_] for id_ in found if id_ not in barred)
    return [it.id for it in stations if it.kind == "station" and len(it.tracks) < MAX_TRACKS]


def _trial(problem: Problem, stations: Sequence[str], budget: Budget) -> dict[str, list[str]]:
    """By station, the trains on its new siding in a checked plan. It is empty if no plan was found."""
    network = problem.timetable.network
    wider = {id_: _with_siding(network.locations[id_]) for id_ in stations}
    network = Network(list((network.locations | wider).values()), list(network.segments.values()))
    timetable = replace(problem.timetable, network=network)
    problem = replace(problem, timetable=timetable)
    compiled = compile_problem(problem)
    budget.charge(len(compiled.instance.steps) * COMPILE_S)
    if (solution := attempt(compiled, budget.part(TRIAL_S)).solution) is None:
        return {}
    paths = compiled.paths(solution)
    users: dict[str, list[str]] = {}
    for train, path in paths.items():
        for it in TrainRun(timetable, timetable.trains[train], path).occupations():
            if it.is_dwell and it.place.id in wider and it.track == wider[it.place.id].tracks[-1].id:
                users.setdefault(it.place.id, []).append(train)
    is_answer = len(users) == 1
    return {} if is_answer and (not problem.covers(paths) or check(problem, paths)) else users


def _with_siding(station: Location) -> Location:
    taken = {track.id for track in station.tracks}
    id_ = next(str(number) for number in count(1) if str(number) not in taken)
    siding = StationTrack(id=id_, kinds=("freight",), hold=True)
    return station.model_copy(update={"tracks": (*station.tracks, siding)})


def _notice(problem: Problem, location: str, trains: Sequence[str]) -> Notice:
    station = problem.timetable.network.locations[location]
    users = [problem.timetable.trains[train] for train in dict.fromkeys(trains)]
    length_m = max(train.length_m or 0 for train in users)
    needs = sorted({need for train in users for need in train.needs})
    fit = [f"of {length_m:g} m"] * bool(length_m) + [f"that offers {', '.join(needs)}"] * bool(needs)
    message = f"{' '.join(['One more siding', *fit])} at {station.label} would have made this needless."
    if station.inferred:
        message += " The tracks there are only inferred, so it may have one."
    return Notice(
        code="one_more_siding", message=message, trains=tuple(it.id for it in users), location=location
    )
