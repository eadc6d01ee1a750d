"""The whole network: what the files give, completed from the traffic. Each guess becomes an assumption."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

from app.formats import limits
from app.formats.common.shortest_paths import Ends
from app.formats.draft import ImportDraft, call_fault, segment_between
from app.formats.infer_network.listed_tracks import listed_tracks
from app.formats.infer_network.odd_trains import regular_usage
from app.formats.infer_network.segments import infer_segment
from app.formats.infer_network.stations import infer_station, station_headway
from app.formats.infer_network.usage import StationUse, Usage, in_track_order, usage_of
from app.formats.layout_tables import ListedTracks
from app.railway.errors import Fault, InputError, did_you_mean
from app.railway.network import MAX_TRACKS, Location, Segment, SegmentTrack, StationTrack

_Place = TypeVar("_Place", Location, Segment)


def check_routes(draft: ImportDraft) -> None:
    """Where the user has written the network out, a train that leaves it is a mistake and not a new line."""
    for train in draft.trains if draft.whole_network else ():
        for call in train.calls:
            if call.location not in draft.locations and not draft.has_asked(
                "unknown_location", call.location
            ):
                hint = did_you_mean(call.location, draft.locations) or " Add it there, or cut with `lines`."
                message = f"that location is not in the network.{hint}"
                draft.ask_once(
                    call_fault("unknown_location", train, call, "location", message), call.location
                )
        for before, call in pairwise(train.calls):
            ends = frozenset((before.location, call.location))
            if ends not in draft.segments and ends <= draft.locations.keys():
                message = f"no way leads there from {before.location!r} in the network. Add the line between."
                draft.ask_once(call_fault("no_segment", train, call, "location", message), str(sorted(ends)))


def infer_network(draft: ImportDraft) -> tuple[list[Location], list[Segment]]:
    usage = usage_of(draft.trains)
    if len(usage.stays) > limits.MAX_LOCATIONS:
        raise limits.too_large("locations", limits.MAX_LOCATIONS)
    outlines = draft.segments | {
        ends: segment_between(runs[0].start, *(ends - {runs[0].start}))
        for ends, runs in usage.runs.items()
        if ends not in draft.segments
    }
    usage = regular_usage(usage, draft)
    laid = [_segment(segment, usage, draft) for segment in outlines.values()]
    segments = [_with_offers(_reported(segment, draft), draft) for segment in _distinct_ids(laid)]
    widths: dict[str, list[int]] = defaultdict(list)
    for segment in segments:
        for end in (segment.from_, segment.to):
            widths[end].append(len(segment.tracks))
    # A register of stations has many that no train comes near.
    ids = [id_ for id_ in draft.locations | usage.stays if id_ in widths or id_ in draft.exact]
    for yard in draft.options.yards:
        if yard not in ids:
            message = f"yards: the timetable has no location {yard!r}.{did_you_mean(yard, ids)}"
            raise InputError(Fault(code="unknown_location", message=message, field="yards", location=yard))
    neighbours = {frozenset((segment.from_, segment.to)) for segment in segments}
    locations = [_with_offers(_location(id_, usage, widths[id_], draft), draft) for id_ in ids]
    _leave_unlisted_tracks(locations, usage, draft)
    return [_within(location, neighbours, draft) for location in locations], segments


def _segment(segment: Segment, usage: Usage, draft: ImportDraft) -> Segment:
    ends = frozenset((segment.from_, segment.to))
    runs = usage.runs.get(ends, [])
    if ends in draft.exact and segment.tracks:
        return segment
    if segment.tracks and not draft.whole_network:
        more = _unlisted({run.track for run in runs if run.track}, segment, draft)
        segment = segment.model_copy(
            update={"tracks": (*segment.tracks, *(SegmentTrack(id=t) for t in more))}
        )
    return infer_segment(segment, runs, ends in usage.double)


def _distinct_ids(segments: Sequence[Segment]) -> Iterator[Segment]:
    """A-B with C, and A with B-C, would both be called A-B-C."""
    taken = set()
    for number, segment in enumerate(segments):
        yield segment.model_copy(update={"id": f"{segment.id}#{number}"}) if segment.id in taken else segment
        taken.add(segment.id)


def _reported(segment: Segment, draft: ImportDraft) -> Segment:
    ends = frozenset((segment.from_, segment.to))
    given = draft.segments[ends].model_fields_set if ends in draft.segments else set()
    guesses = {
        "tracks": _counted(len(segment.tracks), "track"),
        "blocks": _counted(segment.blocks, "block"),
        "headway_s": f"a headway of {segment.headway_s} s",
    }
    if segment is not draft.segments.get(ends) and (
        said := [v for k, v in guesses.items() if k not in given]
    ):
        message = f"Segment {segment.id} has {', '.join(said)}, as its traffic needs."
        draft.assume("segment_inferred", message, segment=segment.id)
    return segment


def _location(id_: str, usage: Usage, widths: Sequence[int], draft: ImportDraft) -> Location:
    location = draft.locations.get(id_) or Location(id=id_)
    stays, named = usage.stays.get(id_, []), in_track_order(usage.named_tracks.get(id_, ()))
    through = sorted(widths)[-2] if len(widths) > 1 else 1
    listed = draft.listed_tracks.get(id_, ListedTracks())
    if id_ in draft.options.yards:
        return location.model_copy(update={"kind": "yard", "inferred": None})
    if location.kind == "yard" and not (location.inferred and listed.sidings is not None):
        return location
    if listed.sidings is not None:
        station = location if id_ in draft.exact else _with_headway(location, stays, named, draft)
        tracks = listed_tracks(station, listed, stays, named, through)
        return station.model_copy(update={"kind": "station", "tracks": tracks, "inferred": None})
    if location.tracks:
        return location if id_ in draft.exact else _completed(location, stays, named, draft)
    cause = draft.likely_yards.get(id_)
    if not stays and id_ in usage.freight_ends and "kind" not in location.model_fields_set:
        cause = "freight trains start or end there, and none passes"
    if cause or len(named) > MAX_TRACKS:
        cause = cause or "it has so many tracks"
        message = f"{location.label} is taken to be a yard with unlimited room, as {cause}."
        draft.assume("yard_inferred", message, location=id_)
        return location.model_copy(update={"kind": "yard", "inferred": True})
    station = infer_station(location, stays, named, through)
    _report_station(station, usage, draft)
    return station


def _completed(
    station: Location, stays: Sequence[StationUse], named: Sequence[str], draft: ImportDraft
) -> Location:
    """A station whose tracks are given, by a format that has no headways."""
    more = [] if draft.whole_network else _unlisted(set(named), station, draft)
    tracks = (*station.tracks, *(StationTrack(id=track) for track in more))
    return _with_headway(station, stays, named, draft).model_copy(update={"tracks": tracks})


def _with_headway(
    station: Location, stays: Sequence[StationUse], named: Sequence[str], draft: ImportDraft
) -> Location:
    headway_s = station_headway(station, stays, named) if len(named) <= MAX_TRACKS else station.headway_s
    if headway_s != station.headway_s:
        message = f"{station.label} has a headway of {headway_s} s, as its traffic needs."
        draft.assume("station_inferred", message, location=station.id)
    return station.model_copy(update={"headway_s": headway_s})


def _with_offers(place: _Place, draft: ImportDraft) -> _Place:
    """What a table's row offers holds for each track of the place, however that came to be there."""
    if isinstance(place, Segment):
        row = draft.sections.get(frozenset((place.from_, place.to)))
        offers = row and row.offers
    else:
        offers = draft.listed_tracks.get(place.id, ListedTracks()).offers
    if offers is None:
        return place
    return place.model_copy(
        update={"tracks": tuple(it.model_copy(update={"offers": offers}) for it in place.tracks)}
    )


def _leave_unlisted_tracks(locations: Sequence[Location], usage: Usage, draft: ImportDraft) -> None:
    """A table of stations is the truth, so a train on a track that it lacks gets another."""
    gone = set()
    for station in locations:
        listed = draft.listed_tracks.get(station.id)
        if listed is None or listed.binding or station.kind == "yard":
            continue
        if unlisted := usage.named_tracks[station.id] - {track.id for track in station.tracks}:
            gone |= {(station.id, track) for track in unlisted}
            message = (
                f"Trains name tracks {', '.join(in_track_order(unlisted)[:20])} at {station.label}, beyond "
                "those that the table gives it. The table counts, and they were put on its tracks."
            )
            draft.warn_capped("tracks_not_listed", message, location=station.id)
    for train in draft.trains if gone else ():
        for call in train.calls:
            if (call.location, call.track) in gone:
                call.track = None


def _report_station(station: Location, usage: Usage, draft: ImportDraft) -> None:
    tracks = _counted(len(station.tracks), "track")
    message = f"{station.label} has {tracks} and a headway of {station.headway_s} s, as its traffic needs."
    draft.assume("station_inferred", message, location=station.id)
    for track in station.tracks:
        if track.hold:
            waits = (s for s in usage.stays[station.id] if s.waits and s.track in (None, track.id))
            trains = list(dict.fromkeys(stay.train.number for stay in waits))[:10]
            length = f" for trains of up to {track.length_m:g} m" if track.length_m else " of unknown length"
            message = f"Track {track.id} at {station.label} is a siding{length}, as {trains[0]} waits there."
            draft.assume("siding_inferred", message, location=station.id, track=track.id, trains=trains)


def _unlisted(named: set[str], place: Location | Segment, draft: ImportDraft) -> list[str]:
    """A planning tool's infrastructure may lack tracks that its trains use."""
    more = in_track_order(named - {track.id for track in place.tracks})[: MAX_TRACKS - len(place.tracks)]
    if more:
        message = f"Trains use tracks {', '.join(more)} at {place.id}, which were added to those listed."
        draft.assume(
            "tracks_added", message, **{"segment" if isinstance(place, Segment) else "location": place.id}
        )
    return more


def _within(location: Location, neighbours: set[Ends], draft: ImportDraft) -> Location:
    """After a cut, a siding that holds only toward what was cut away holds nobody."""
    if not (draft.options.lines or draft.options.around):
        return location
    tracks = tuple(
        track.model_copy(update={"hold": False, "hold_toward": None})
        if track.hold_toward and frozenset((location.id, track.hold_toward)) not in neighbours
        else track
        for track in location.tracks
    )
    return location.model_copy(update={"tracks": tracks})


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
