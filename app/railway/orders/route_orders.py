"""Orders about where a train goes: other tracks, another route, another yard."""

from collections.abc import Iterator, Sequence

from app.railway.network import Location
from app.railway.occupations import shared_start
from app.railway.orders.journey import Journey
from app.railway.orders.order import Draft, Order, TrackSetting
from app.railway.orders.wording import Wording, listed, place_fields

# More clauses than this cannot be read aloud as one sentence.
_MOST_CLAUSES = 4


def leaving_the_route(journey: Journey, words: Wording) -> Iterator[Draft]:
    """The order stands until the train is off its route, or at its end."""
    train, path, planned = journey.train.id, journey.path, journey.train.planned.route
    if path.route == planned:
        return
    parts = shared_start(planned, path.route) - 1
    joins = len(path.route) - 1
    if not journey.diverted:
        joins = max(len(path.route) - shared_start(planned[::-1], path.route[::-1]), parts + 1)
        joins = min(joins, len(path.route) - 1)
    first, last = min(2 * parts, len(path.times) - 1), 2 * joins - 1
    if last < journey.count:
        return
    route = path.route[parts : joins + 1]
    order = Order(
        code="divert" if journey.diverted else "reroute",
        message=_route_message(journey, route, first, words),
        train=train,
        trains=(train,),
        call=parts,
        location=route[0],
        start=words.time(max(path.times[first], journey.problem.now)),
        end=words.time(path.times[last]),
        route=route,
    )
    yield Draft(order, (first,))


def _route_message(journey: Journey, route: Sequence[str], first: int, words: Wording) -> str:
    train, names = journey.train.id, [words.name(location) for location in route]
    instead = f"in place of {words.name(journey.train.planned.route[-1])}"
    time = words.clock(journey.path.times[first])
    if len(route) == 1:
        return f"End {train}'s run at {names[0]} at {time}, {instead}."
    via = f" by way of {listed(names[1:-1])}" if len(route) > 2 else ""
    goal = f"to {names[-1]}{via}, {instead}" if journey.diverted else f"to {names[-1]}{via or ' directly'}"
    if first < journey.count:
        return f"Keep {train} on its new route from {names[0]} {goal}."
    return f"{'Divert' if journey.diverted else 'Reroute'} {train} from {names[0]} at {time} {goal}."


def changing_tracks(journey: Journey, words: Wording) -> Iterator[Draft]:
    """Changes between one wait and the next are folded into as few orders as can be read aloud."""
    clauses: list[list[int]] = []
    for occupation in range(journey.count, len(journey.path.tracks)):
        # A wait's own order names its track.
        if occupation in journey.waits:
            if clauses:
                yield _track_order(journey, clauses, words)
            clauses = []
        elif _needs_setting(journey, occupation):
            if (clause := _continued(journey, clauses, occupation)) is not None:
                clause.append(occupation)
                continue
            if len(clauses) == _MOST_CLAUSES:
                yield _track_order(journey, clauses, words)
                clauses = []
            clauses.append([occupation])
    if clauses:
        yield _track_order(journey, clauses, words)


def _needs_setting(journey: Journey, occupation: int) -> bool:
    track, planned = journey.path.tracks[occupation], journey.planned_track(occupation)
    if track == planned or not journey.has_tracks(occupation):
        return False
    if planned is not None:
        return True
    # Off the planned route, a track needs naming only where the train has a choice.
    place = journey.place(occupation)
    if isinstance(place, Location):
        return sum(journey.train.kind in other.kinds for other in place.tracks) > 1
    against = "backward" if place.from_ == journey.path.route[occupation // 2] else "forward"
    return sum(other.direction != against for other in place.tracks) > 1


def _continued(journey: Journey, clauses: Sequence[list[int]], occupation: int) -> list[int] | None:
    """The clause that names the same track at the previous station, or on the previous segment."""
    tracks = journey.path.tracks
    for clause in clauses:
        if clause[-1] == occupation - 2 and tracks[clause[-1]] == tracks[occupation]:
            return clause
    return None


def _clause(journey: Journey, clause: Sequence[int], words: Wording) -> str:
    route, track = journey.path.route, journey.path.tracks[clause[0]]
    first, last = words.name(route[(clause[0] + 1) // 2]), words.name(route[clause[-1] // 2 + 1])
    if clause[0] % 2 == 0:
        return f"line track {track} from {first} to {last}"
    if len(clause) > 2:
        return f"track {track} at every station from {first} to {last}"
    return f"track {track} at {first}" + (f" and {last}" if len(clause) == 2 else "")


def _track_order(journey: Journey, clauses: Sequence[Sequence[int]], words: Wording) -> Draft:
    train, path = journey.train.id, journey.path
    occupations = tuple(sorted(occupation for clause in clauses for occupation in clause))
    settings = tuple(_setting(journey, occupation, words) for occupation in occupations)
    first, time = settings[0], words.clock(path.times[occupations[0]])
    tracks = ", then ".join(_clause(journey, clause, words) for clause in clauses)
    if len(settings) == 1 and first.planned_track is not None:
        message = f"Send {train} over {tracks} at {time}, in place of track {first.planned_track}."
    else:
        message = f"From {time}, send {train} over {tracks}."
    order = Order(
        code="change_track",
        message=message,
        train=train,
        trains=(train,),
        call=(occupations[0] + 1) // 2,
        location=first.location,
        segment=first.segment,
        track=first.track,
        planned_track=first.planned_track,
        start=first.start,
        end=settings[-1].end,
        tracks=settings,
    )
    return Draft(order, occupations)


def _setting(journey: Journey, occupation: int, words: Wording) -> TrackSetting:
    return TrackSetting(
        track=journey.path.tracks[occupation] or "",
        planned_track=journey.planned_track(occupation),
        start=words.time(journey.path.times[occupation]),
        end=words.time(journey.path.times[occupation + 1]),
        **place_fields(journey.place(occupation)),
    )
