"""A station's tracks over time."""

from collections.abc import Collection, Iterator

from pydantic import Field

from app.graph.graphs import busiest_hours, disrupted_hours, posed_for
from app.graph.view import View
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.network import StationTrack, TrainKind
from app.railway.occupations import arrival_at
from app.railway.orders.itinerary import Itinerary
from app.railway.request import Request
from app.railway.timetable import Paths, Timetable


class TrackStay(Document):
    """A train on a track. Times are Unix seconds, and equal for a train that passes."""

    track: str
    train: str
    kind: TrainKind
    start: int
    end: int
    interrupted: bool
    held: bool = Field(description="Whether an order holds it here.")


class TrackBlockage(Document):
    track: str
    start: int
    end: int


class OccupancyChart(Document):
    location: str
    name: str
    tracks: tuple[StationTrack, ...] = Field(description="A yard has none, as its room is unlimited.")
    stays: tuple[TrackStay, ...] = Field(description="In order of arrival.")
    blockages: tuple[TrackBlockage, ...] = ()


def timetable_occupancy(timetable: Timetable, location: str, view: View) -> OccupancyChart:
    location = timetable.network.location_id(location)
    window = view.window(timetable.zone, busiest_hours(timetable))
    return _occupancy(timetable, location, _stays(timetable, {}, location, window))


def job_occupancy(request: Request, paths: Paths, location: str, view: View) -> OccupancyChart:
    problem, location = posed_for(request, paths), request.source.network.location_id(location)
    window = view.window(problem.timetable.zone, disrupted_hours(problem, paths))
    timetable = request.running_trains(*window, set(paths))
    held = {
        (train, occupation)
        for train, path in paths.items()
        for occupation in Itinerary(problem, timetable.trains[train], path).waits
    }
    blockages = tuple(
        TrackBlockage(track=it.track, start=it.start, end=it.end)
        for it in problem.blockages
        if not it.on_segment and it.place == location
    )
    stays = _stays(timetable, paths, location, window, problem.interrupted, held)
    return _occupancy(timetable, location, stays).model_copy(update={"blockages": blockages})


def _occupancy(timetable: Timetable, location: str, stays: Iterator[TrackStay]) -> OccupancyChart:
    locations = timetable.network.locations
    if location not in locations:
        message = f"location: there is no location {location!r}.{timetable.network.hint(location)}"
        raise InputError(Fault(code="unknown_location", message=message, field="location", location=location))
    station = locations[location]
    if station.kind == "yard":
        return OccupancyChart(location=location, name=station.label, tracks=(), stays=())
    in_order = tuple(sorted(stays, key=lambda stay: stay.start))
    return OccupancyChart(location=location, name=station.label, tracks=station.tracks, stays=in_order)


def _stays(
    timetable: Timetable,
    paths: Paths,
    location: str,
    window: tuple[int, int],
    interrupted: Collection[str] = (),
    held: Collection[tuple[str, int]] = (),
) -> Iterator[TrackStay]:
    for train in timetable.trains.values():
        path = paths.get(train.id, train.planned)
        for occupation in (
            arrival_at(call) for call, place in enumerate(path.route[1:-1], 1) if place == location
        ):
            start, end = path.times[occupation : occupation + 2]
            if start < window[1] and end >= window[0]:
                yield TrackStay(
                    track=path.tracks[occupation] or "",
                    train=train.id,
                    kind=train.kind,
                    start=start,
                    end=end,
                    interrupted=train.id in interrupted,
                    held=(train.id, occupation) in held,
                )
