"""A graph has one distance axis, so it follows one line: a chain of locations with no repeats."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, pairwise

from app.graph.diagram import GraphLine, GraphRow
from app.railway.errors import Fault, InputError
from app.railway.network import Network
from app.railway.timetable import Timetable

Line = tuple[str, ...]

# For a segment of unknown length, and to see through a jump in the kilometre posts at a junction.
_USUAL_KM_PER_S, _FASTEST_KM_PER_S = 70 / 3600, 400 / 3600


def covering_lines(network: Network, hub: str) -> list[Line]:
    """A line from each far end of the network to `hub`, and one more for each segment that those miss."""
    lines: list[Line] = []
    covered: set[str] = set()
    seen: set[str] = set()
    for root in (hub, *network.locations):
        if root in seen:
            continue
        toward = _toward(network, root)
        seen.update(toward)
        for far in reversed(toward):
            for beyond in network.neighbours[far]:
                if network.between[far, beyond].id not in covered:
                    way = _way(toward, far)
                    line = _extended(network, way if beyond in way else (beyond, *way))
                    covered.update(network.between[pair].id for pair in pairwise(line))
                    lines.append(line)
    return lines or [(hub,)]


def line_through(network: Network, waypoints: Sequence[str]) -> Line:
    """The line that joins the waypoints by the fewest segments."""
    waypoints = [network.location_id(waypoint) for waypoint in waypoints]
    for waypoint in waypoints:
        if waypoint not in network.locations:
            hint = network.hint(waypoint)
            raise _refusal("unknown_location", f"there is no location {waypoint!r}.{hint}")
    line = [waypoints[0]]
    for here, there in pairwise(waypoints):
        if (here, there) in network.between:
            line.append(there)
        elif here in (toward := _toward(network, there)):
            line += _way(toward, here)[1:]
        else:
            raise _refusal("no_route", f"no track leads from {here!r} to {there!r}.")
    if len(set(line)) < len(line):
        raise _refusal("line_doubles_back", "it passes a location twice. Give its locations in order.")
    return tuple(line) if len(line) > 1 else _extended(network, tuple(line))


def line_of_route(route: Sequence[str]) -> Line:
    """The route itself or, if the train reverses or loops, its longest stretch with no repeats."""
    best, start = (0, 0), 0
    latest: dict[str, int] = {}
    for call, location in enumerate(route):
        start = max(start, latest.get(location, -1) + 1)
        latest[location] = call
        if call + 1 - start >= best[1] - best[0]:
            best = start, call + 1
    return tuple(route[best[0] : best[1]])


def heaviest(lines: Iterable[Line], weights: Sequence[Mapping[frozenset[str], float]]) -> Line:
    """The line whose segments weigh most by the first of `weights`; the others break ties."""

    def weight(line: Line) -> list[float]:
        return [round(sum(by.get(frozenset(pair), 0) for pair in pairwise(line)), 6) for by in weights]

    return max(lines, key=weight)


def described(network: Network, line: Line) -> GraphLine:
    first, last = (network.locations[location].label for location in (line[0], line[-1]))
    name, ends = f"{first} to {last}", (line[0], line[-1])
    shortest = line_through(network, ends)
    if shortest != line:
        apart = next((location for location in line if location not in shortest), line[len(line) // 2])
        name += f" via {network.locations[apart].label}"
    segments = tuple(network.between[pair].id for pair in pairwise(line))
    return GraphLine(name=name, line=ends if shortest == line else line, locations=line, segments=segments)


def rows_of(timetable: Timetable, line: Line) -> tuple[GraphRow, ...]:
    lengths = [_length_km(timetable, here, there) for here, there in pairwise(line)]
    known = [length for length in lengths if length]
    usual = sum(known) / len(known) if known else 1
    # Yards have stations at their very gates, and a hold there must not vanish under the closure.
    least = usual * min(0.62, len(lengths) / 30)
    distances = accumulate((max(length or usual, least) for length in lengths), initial=0.0)
    locations = [timetable.network.locations[location] for location in line]
    return tuple(
        GraphRow(
            location=location.id,
            name=location.label,
            kind=location.kind,
            km=round(km, 3),
            sidings=sum(track.hold for track in location.tracks),
        )
        for location, km in zip(locations, distances, strict=True)
    )


def _length_km(timetable: Timetable, here: str, there: str) -> float:
    """0 if there is nothing to go by."""
    start, end = timetable.network.locations[here].km, timetable.network.locations[there].km
    run_s = timetable.freight_runs.get(timetable.network.between[here, there].id, 0)
    posted = 0 if start is None or end is None else round(abs(end - start), 2)
    # Running times in whole minutes can be a minute short.
    credible = not run_s or posted <= (run_s + 60) * _FASTEST_KM_PER_S
    return posted if posted and credible else run_s * _USUAL_KM_PER_S


def _toward(network: Network, root: str) -> dict[str, str | None]:
    """For each location that can reach `root`, nearest first, the next one on its way there."""
    toward: dict[str, str | None] = {root: None}
    queue = deque([root])
    while queue:
        here = queue.popleft()
        for there in network.neighbours[here]:
            if there not in toward:
                toward[there] = here
                queue.append(there)
    return toward


def _way(toward: Mapping[str, str | None], start: str) -> Line:
    way = [start]
    while (following := toward[way[-1]]) is not None:
        way.append(following)
    return tuple(way)


def _extended(network: Network, line: Line) -> Line:
    """Carried on at both ends as far as the next junction."""
    chain, members = list(line), set(line)
    for _ in ("forwards", "backwards"):
        while len(network.neighbours[chain[-1]]) <= 2:
            onward = [it for it in network.neighbours[chain[-1]] if it not in members]
            if not onward:
                break
            chain.append(onward[0])
            members.add(onward[0])
        chain.reverse()
    return tuple(chain)


def _refusal(code: str, message: str) -> InputError:
    return InputError(Fault(code=code, message=f"line: {message}", field="line"))
