"""Orders about where a train goes: other tracks, another route, another yard."""

from collections.abc import Iterator, Sequence

from app.railway.network import Location
from app.railway.occupations import Occupation, arrival_at, departure_from, shared_start
from app.railway.orders.itinerary import Itinerary
from app.railway.orders.order import DraftOrder, Order, TrackSetting
from app.railway.wording import Wording, listed, place_fields

# More clauses than this cannot be read aloud as one sentence.
_MOST_CLAUSES = 4


def route_orders(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    """The order stands until the train is off its route, or at its end."""
    train, path, planned = itinerary.train.id, itinerary.path, itinerary.train.planned.route
    if path.route == planned:
        return
    parts = shared_start(planned, path.route) - 1
    joins = len(path.route) - 1
    if not itinerary.diverted:
        joins = max(len(path.route) - shared_start(planned[::-1], path.route[::-1]), parts + 1)
        joins = min(joins, len(path.route) - 1)
    first = min(departure_from(parts), len(path.times) - 1)
    last = arrival_at(joins)
    if last < itinerary.count:
        return
    route = path.route[parts : joins + 1]
    order = Order(
        code="divert" if itinerary.diverted else "reroute",
        message=_route_message(itinerary, route, first, words),
        train=train,
        trains=(train,),
        call=parts,
        location=route[0],
        start=words.time(max(path.times[first], itinerary.problem.now)),
        end=words.time(path.times[last]),
        route=route,
    )
    yield DraftOrder(order, (min(first, len(path.tracks) - 1),))


def _route_message(itinerary: Itinerary, route: Sequence[str], first: int, words: Wording) -> str:
    train, names = itinerary.train.id, [words.name(location) for location in route]
    instead = f"in place of {words.name(itinerary.train.planned.route[-1])}"
    time = words.clock(itinerary.path.times[first])
    if len(route) == 1:
        return f"End {train}'s run at {names[0]} at {time}, {instead}."
    via = f" by way of {listed(names[1:-1])}" if len(route) > 2 else ""
    goal = f"to {names[-1]}{via}, {instead}" if itinerary.diverted else f"to {names[-1]}{via or ' directly'}"
    if first < itinerary.count:
        return f"Keep {train} on its new route from {names[0]} {goal}."
    return f"{'Divert' if itinerary.diverted else 'Reroute'} {train} from {names[0]} at {time} {goal}."


def track_orders(itinerary: Itinerary, words: Wording) -> Iterator[DraftOrder]:
    """Changes between one wait and the next are folded into as few orders as can be read aloud."""
    clauses: list[list[Occupation]] = []
    path = itinerary.path
    for position in range(max(itinerary.count, itinerary.first_event - 1), len(path.tracks)):
        # A wait's own order names its track.
        if position in itinerary.waits:
            if clauses:
                yield _track_order(itinerary, clauses, words)
            clauses = []
        elif path.tracks[position] != itinerary.planned_track(position):
            ours = itinerary.occupation(position)
            if not _needs_setting(itinerary, ours):
                continue
            if (clause := _continued(clauses, ours)) is not None:
                clause.append(ours)
                continue
            if len(clauses) == _MOST_CLAUSES:
                yield _track_order(itinerary, clauses, words)
                clauses = []
            clauses.append([ours])
    if clauses:
        yield _track_order(itinerary, clauses, words)


def _needs_setting(itinerary: Itinerary, ours: Occupation) -> bool:
    if not ours.has_track or itinerary.planned_track(ours.position) is not None:
        return ours.has_track
    # Off the planned route, a track needs naming only where the train has a choice.
    if isinstance(ours.place, Location):
        return sum(itinerary.train.kind in other.kinds for other in ours.place.tracks) > 1
    against = "backward" if ours.forward else "forward"
    return sum(other.direction != against for other in ours.place.tracks) > 1


def _continued(clauses: Sequence[list[Occupation]], ours: Occupation) -> list[Occupation] | None:
    """The clause that names the same track at the previous station, or on the previous segment."""
    for clause in clauses:
        last = clause[-1]
        if (last.is_dwell, last.call, last.track) == (ours.is_dwell, ours.call - 1, ours.track):
            return clause
    return None


def _clause(clause: Sequence[Occupation], words: Wording) -> str:
    track, first = clause[0].track, words.name(clause[0].route[clause[0].call])
    if not clause[0].is_dwell:
        return f"line track {track} from {first} to {words.name(clause[-1].next_location)}"
    last = words.name(clause[-1].place.id)
    if len(clause) > 2:
        return f"track {track} at every station from {first} to {last}"
    return f"track {track} at {first}" + (f" and {last}" if len(clause) == 2 else "")


def _track_order(itinerary: Itinerary, clauses: Sequence[Sequence[Occupation]], words: Wording) -> DraftOrder:
    train = itinerary.train.id
    occupations = sorted((ours for clause in clauses for ours in clause), key=lambda ours: ours.position)
    settings = tuple(_setting(itinerary, ours, words) for ours in occupations)
    first, time = settings[0], words.clock(occupations[0].entry)
    tracks = ", then ".join(_clause(clause, words) for clause in clauses)
    if len(settings) == 1 and first.planned_track is not None:
        message = f"Send {train} over {tracks} at {time}, in place of track {first.planned_track}."
    else:
        message = f"From {time}, send {train} over {tracks}."
    order = Order(
        code="change_track",
        message=message,
        train=train,
        trains=(train,),
        call=occupations[0].call,
        location=first.location,
        segment=first.segment,
        track=first.track,
        planned_track=first.planned_track,
        start=first.start,
        end=settings[-1].end,
        tracks=settings,
    )
    return DraftOrder(order, tuple(ours.position for ours in occupations))


def _setting(itinerary: Itinerary, ours: Occupation, words: Wording) -> TrackSetting:
    return TrackSetting(
        track=ours.track or "",
        planned_track=itinerary.planned_track(ours.position),
        start=words.time(ours.entry),
        end=words.time(ours.exit),
        **place_fields(ours.place),
    )
