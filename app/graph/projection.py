"""Trains, closures and blockages, laid along a line."""

from collections.abc import Callable, Collection, Iterator, Mapping

from app.graph.diagram import GraphPiece, GraphSpan, GraphTrain
from app.railway.occupations import arrival_at, call_of, departure_from, is_arrival
from app.railway.orders.itinerary import Itinerary
from app.railway.problem import Problem
from app.railway.timetable import Timetable, Train, TrainPath
from app.railway.wording import Wording, duration

# The row of each location on the line.
Rows = Mapping[str, int]


def pieces(
    path: TrainPath, rows: Rows, delay_s: Callable[[int], int | None] | None = None
) -> Iterator[GraphPiece]:
    """A train that leaves the line and joins it again has a piece for each time that it is on it."""
    at, times = [rows.get(location) for location in path.route], path.times
    first = 0
    for call, row in enumerate(at):
        following = at[call + 1] if call + 1 < len(at) else None
        if row is not None and following is not None and abs(following - row) == 1:
            continue
        if row is not None:
            # Passing a location is one point, not two.
            events = [
                event
                for event in range(max(arrival_at(first), 0), min(departure_from(call) + 1, len(times)))
                if is_arrival(event) or event == 0 or times[event] != times[event - 1]
            ]
            if len(events) > 1:
                yield GraphPiece(
                    rows=tuple([at[call_of(event)] or 0 for event in events]),
                    times=tuple([times[event] for event in events]),
                    delays_s=tuple(map(delay_s, events)) if delay_s else (),
                    joins=first > 0,
                    leaves=call < len(at) - 1,
                )
        first = call + 1


def planned_train(timetable: Timetable, train: Train, rows: Rows) -> GraphTrain:
    locations, route = timetable.network.locations, train.planned.route
    return GraphTrain(
        id=train.id,
        kind=train.kind,
        interrupted=False,
        trapped=False,
        origin=locations[route[0]].label,
        destination=locations[route[-1]].label,
        delay_s=0,
        pieces=tuple(pieces(train.planned, rows)),
        planned=(),
        holds=(),
    )


def replanned_train(
    itinerary: Itinerary, rows: Rows, trapped: Collection[str], reported_until: int | None = None
) -> GraphTrain:
    train, path, problem = itinerary.train, itinerary.path, itinerary.problem
    before = planned_train(problem.timetable, train, rows)
    update: dict[str, object] = {
        "interrupted": train.id in problem.interrupted,
        "trapped": train.id in trapped,
        "reported_until": reported_until,
        "ordered_from": _ordered_from(itinerary),
    }
    if (path.route, path.times) != (train.planned.route, train.planned.times):
        update |= {
            "destination": problem.timetable.network.locations[path.route[-1]].label,
            "delay_s": None if itinerary.diverted else itinerary.delay_s(len(path.times) - 1),
            "pieces": tuple(pieces(path, rows, itinerary.delay_s)),
            "planned": before.pieces,
            "holds": tuple(_holds(itinerary, rows)),
        }
    return before.model_copy(update=update)


def _ordered_from(itinerary: Itinerary) -> int | None:
    """The time of its last event that no order governs, whether of this plan or of the one in force."""
    path = itinerary.path
    firsts = [position + 1 for position in itinerary.waits]
    firsts += [event for event in range(itinerary.count, len(path.times)) if itinerary.behind_s(event) != 0][
        :1
    ]
    if (in_force := itinerary.problem.ordered_from.get(itinerary.train.id)) is not None:
        firsts.append(min(in_force, len(path.times)))
    return path.times[max(min(firsts) - 1, 0)] if firsts else None


def _holds(itinerary: Itinerary, rows: Rows) -> Iterator[GraphSpan]:
    route, times = itinerary.path.route, itinerary.path.times
    for position, wait in itinerary.waits.items():
        start_row = rows.get(route[call_of(position)])
        end_row = rows.get(route[call_of(position + 1)])
        if start_row is not None and end_row is not None and abs(end_row - start_row) <= 1:
            yield GraphSpan(
                code=wait.code,
                start_row=start_row,
                end_row=end_row,
                start=itinerary.train.planned.times[0] if position < 0 else times[position],
                end=wait.until,
                label=duration(wait.length_s),
            )


def bands(problem: Problem, rows: Rows) -> Iterator[GraphSpan]:
    words, network = Wording(problem.timetable, problem.now), problem.timetable.network
    for closure in problem.closures:
        for row in (rows[location] for location in closure.locations if location in rows):
            label = f"Closed{'' if closure.arrivals else ' to departures'} until {words.clock(closure.end)}"
            yield GraphSpan(
                code="closure", start_row=row, end_row=row, start=closure.start, end=closure.end, label=label
            )
    blocked: dict[tuple[int, int, int, int], list[str]] = {}
    for track in problem.blockages:
        segment = network.segments[track.place] if track.on_segment else None
        ends = [rows.get(end, -9) for end in ((segment.from_, segment.to) if segment else (track.place,))]
        if min(ends) >= 0 and max(ends) - min(ends) <= 1:
            blocked.setdefault((min(ends), max(ends), track.start, track.end), []).append(track.track)
    for (top, bottom, start, end), tracks in blocked.items():
        label = f"Track{'s' if len(tracks) > 1 else ''} {', '.join(tracks)} blocked"
        yield GraphSpan(code="blockage", start_row=top, end_row=bottom, start=start, end=end, label=label)
