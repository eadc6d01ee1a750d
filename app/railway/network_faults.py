"""What can be wrong with a network as a whole."""

from collections.abc import Iterator, Sequence

from app.railway.errors import Fault, did_you_mean
from app.railway.network import Location, Network, Segment


def structure_faults(locations: Sequence[Location], segments: Sequence[Segment]) -> Iterator[Fault]:
    """Whatever keeps these from being a `Network`."""
    yield from duplicate_ids([location.id for location in locations], "locations")
    yield from duplicate_ids([segment.id for segment in segments], "segments")
    lists: dict[str, Sequence[Location | Segment]] = {"locations": locations, "segments": segments}
    for field, places in lists.items():
        for index, place in enumerate(places):
            ids = [track.id for track in place.tracks]
            yield from duplicate_ids(ids, f"{field}[{index}].tracks", f" of {place.id!r}")
    yield from _segment_faults({location.id for location in locations}, segments)


def duplicate_ids(ids: Sequence[str], field: str, owner: str = "") -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in enumerate(ids):
        if first.setdefault(name, index) != index:
            yield Fault(
                code="duplicate_id",
                message=f"Two {field.rpartition('.')[2]}{owner} have the id {name!r}: "
                f"{field}[{first[name]}] and {field}[{index}]. Give each its own.",
                field=f"{field}[{index}].id",
                train=name if field == "trains" else None,
                location=name if field == "locations" else None,
            )


def _segment_faults(locations: set[str], segments: Sequence[Segment]) -> Iterator[Fault]:
    joined: dict[frozenset[str], Segment] = {}
    for index, segment in enumerate(segments):
        field = f"segments[{index}]"
        for end, name in (("from", segment.from_), ("to", segment.to)):
            if name not in locations:
                message = f"Segment {segment.id!r} runs {end} {name!r}, which is not among the locations."
                message += did_you_mean(name, locations)
                yield Fault(code="unknown_location", message=message, field=f"{field}.{end}", location=name)
        other = joined.setdefault(frozenset((segment.from_, segment.to)), segment)
        if segment.from_ == segment.to:
            message = f"Segment {segment.id!r} joins {segment.to!r} to itself. Name two different locations."
            yield Fault(code="segment_loop", message=message, field=f"{field}.to", location=segment.to)
        elif other is not segment:
            message = (
                f"Segments {other.id!r} and {segment.id!r} both join {segment.from_!r} and {segment.to!r}. "
                "Keep one, which serves both directions, and list all the tracks in it."
            )
            yield Fault(code="duplicate_segment", message=message, field=field, location=segment.from_)


def siding_faults(network: Network) -> Iterator[Fault]:
    for index, location in enumerate(network.locations.values()):
        for number, track in enumerate(location.tracks):
            if track.hold_toward is None or (location.id, track.hold_toward) in network.between:
                continue
            yield Fault(
                code="bad_hold_toward",
                message=f"Track {track.id!r} at {location.id!r} holds toward {track.hold_toward!r}, which is "
                f"not a next location from there. Name one of {network.neighbours[location.id][:20]}.",
                field=f"locations[{index}].tracks[{number}].hold_toward",
                location=location.id,
            )
