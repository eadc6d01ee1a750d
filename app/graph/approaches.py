"""The lines into a closed yard as a tree, and the trains on them: the data for a schematic."""

from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from pydantic import Field

from app.graph.diagram import GraphLocation
from app.graph.graphs import disrupted_hours, hub_of, posed_for
from app.graph.occupancy import TrackBlockage
from app.railway.document import Document
from app.railway.network import Network, StationTrack, TrainKind
from app.railway.occupations import arrival_at, call_of, departure_from
from app.railway.orders.itinerary import Itinerary, Wait
from app.railway.problem import Problem
from app.railway.request import Request
from app.railway.timetable import Paths, Train, TrainPath

# So many stations with sidings are shown on each line, even if no train is held there.
_NEAREST_WITH_SIDINGS = 3

# For each location, the next one on its way to the yard. Each comes after that one.
Tree = dict[str, str | None]


class ApproachClosure(Document):
    start: int
    end: int


class ApproachPlace(GraphLocation):
    toward: str | None = Field(description="The next place on its way to the yard. Null for the yard itself.")
    left_out: int = Field(description="How many locations lie between it and that place.")
    sidings: tuple[StationTrack, ...]
    closures: tuple[ApproachClosure, ...]
    blockages: tuple[TrackBlockage, ...]


class ApproachCall(Document):
    location: str
    arrival: int | None = Field(description="Null at its origin.")
    departure: int | None = Field(description="Null at its destination.")
    track: str | None
    held_from: int | None = Field(description="If it is held here: its arrival, or when it was to set out.")


class ApproachLineWait(Document):
    """A run, from `start` to `end`, during which the train stands on the open line."""

    after: str
    before: str
    start: int
    end: int


class ApproachTrain(Document):
    id: str
    kind: TrainKind
    interrupted: bool
    calls: tuple[ApproachCall, ...] = Field(
        description="At the places. If it is neither interrupted nor held, only its stops on sidings."
    )
    line_waits: tuple[ApproachLineWait, ...]


class Approaches(Document):
    """Times are Unix seconds."""

    now: int
    end: int = Field(description="By then every train is in, or back on its times.")
    places: tuple[ApproachPlace, ...] = Field(
        description="The yard and its parts, the nearest stations with sidings on each line, every place "
        "where a train waits, and the junctions between them. Each comes after its `toward`."
    )
    trains: tuple[ApproachTrain, ...]


def job_approaches(request: Request, paths: Paths) -> Approaches:
    problem = posed_for(request, paths)
    network, trains = problem.timetable.network, problem.timetable.trains
    end = disrupted_hours(problem, paths)[1]
    itineraries = [
        Itinerary(problem, trains[train], problem.path(paths, train))
        for train in sorted({*paths, *problem.interrupted} & trains.keys())
    ]
    concerned = {it.train.id: it for it in itineraries if it.waits or it.train.id in problem.interrupted}
    routes = [trains[train].planned.route for train in sorted(problem.interrupted)]
    tree = _tree(network, problem.closures[0].locations if problem.closures else [hub_of(problem)], routes)
    kept = _with_junctions(tree, _worth_showing(problem, tree, concerned.values(), routes))
    places = tuple(_place(problem, tree, kept, location) for location in tree if location in kept)
    sidings = {(place.location, track.id) for place in places for track in place.sidings}
    shown = (
        _concerned_train(concerned[train.id], kept)
        if train.id in concerned
        else _other_train(train, paths.get(train.id, train.planned), sidings)
        for train in request.running_trains(problem.now, end, {*paths, *concerned}).trains.values()
    )
    return Approaches(now=problem.now, end=end, places=places, trains=tuple(it for it in shown if it.calls))


def _tree(network: Network, roots: Iterable[str], routes: Iterable[Sequence[str]]) -> Tree:
    """The trains' own routes come first, since none may take the way with the fewest segments."""
    tree: Tree = dict.fromkeys(roots)
    for route in routes:
        for nearer, further in pairwise(reversed(route)):
            if nearer in tree:
                tree.setdefault(further, nearer)
    queue = deque(tree)
    while queue:
        here = queue.popleft()
        for there in network.neighbours[here]:
            if there not in tree:
                tree[there] = here
                queue.append(there)
    return tree


def _worth_showing(
    problem: Problem, tree: Tree, itineraries: Iterable[Itinerary], routes: Iterable[Sequence[str]]
) -> set[str]:
    locations = problem.timetable.network.locations
    wanted = {location for location, toward in tree.items() if toward is None}
    sidings_passed: dict[str | None, int] = {None: 0}
    for location, toward in tree.items():
        has_sidings = any(track.hold for track in locations[location].tracks)
        sidings_passed[location] = sidings_passed[toward] + has_sidings
        if has_sidings and sidings_passed[location] <= _NEAREST_WITH_SIDINGS:
            wanted.add(location)
    # A line without any siding is an approach all the same.
    wanted.update(route[0] for route in routes if sidings_passed.get(route[0]) == 0)
    wanted.update(location for closure in problem.closures for location in closure.locations)
    wanted.update(it.place for it in problem.blockages if not it.on_segment)
    for itinerary in itineraries:
        for position in itinerary.waits:
            wanted.update(itinerary.path.route[call_of(event)] for event in (max(position, 0), position + 1))
    return wanted & tree.keys()


def _with_junctions(tree: Tree, wanted: set[str]) -> set[str]:
    branches: Counter[str | None] = Counter()
    for location in reversed(tree):
        if location in wanted or branches[location]:
            branches[tree[location]] += 1
    return wanted | {location for location in tree if branches[location] > 1}


def _place(problem: Problem, tree: Tree, kept: Collection[str], location: str) -> ApproachPlace:
    toward, left_out = tree[location], 0
    while toward is not None and toward not in kept:
        toward = tree[toward]
        left_out += 1
    place = problem.timetable.network.locations[location]
    return ApproachPlace(
        location=location,
        name=place.label,
        kind=place.kind,
        toward=toward,
        left_out=left_out,
        sidings=tuple(track for track in place.tracks if track.hold and place.kind == "station"),
        closures=tuple(
            ApproachClosure(start=it.start, end=it.end) for it in problem.closures if location in it.locations
        ),
        blockages=tuple(
            TrackBlockage(track=it.track, start=it.start, end=it.end)
            for it in problem.blockages
            if not it.on_segment and it.place == location
        ),
    )


def _concerned_train(itinerary: Itinerary, kept: Collection[str]) -> ApproachTrain:
    train, path = itinerary.train, itinerary.path
    return ApproachTrain(
        id=train.id,
        kind=train.kind,
        interrupted=train.id in itinerary.problem.interrupted,
        calls=tuple(_calls(train, path, kept, itinerary.waits)),
        line_waits=tuple(
            ApproachLineWait(
                after=path.route[call_of(position)],
                before=path.route[call_of(position + 1)],
                start=path.times[position],
                end=wait.until,
            )
            for position, wait in itinerary.waits.items()
            if wait.on_line
        ),
    )


def _other_train(train: Train, path: TrainPath, sidings: Collection[tuple[str, str]]) -> ApproachTrain:
    stations = {location for location, _ in sidings}
    stops = (
        call
        for call in _calls(train, path, stations, {})
        if (call.location, call.track) in sidings and call.arrival != call.departure
    )
    return ApproachTrain(id=train.id, kind=train.kind, interrupted=False, calls=tuple(stops), line_waits=())


def _calls(
    train: Train, path: TrainPath, places: Collection[str], waits: Mapping[int, Wait]
) -> Iterator[ApproachCall]:
    last = len(path.route) - 1
    for call, location in enumerate(path.route):
        if location in places:
            arrival = path.times[arrival_at(call)] if call else None
            held_from = arrival if call else min(train.planned.times[0], path.times[0])
            yield ApproachCall(
                location=location,
                arrival=arrival,
                departure=path.times[departure_from(call)] if call < last else None,
                track=path.tracks[arrival_at(call)] if 0 < call < last else None,
                held_from=held_from if arrival_at(call) in waits else None,
            )
