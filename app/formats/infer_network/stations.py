"""The least tracks of a station that its traffic needs, with sidings only where freight trains wait."""

from collections.abc import Sequence

from app.formats.infer_network.usage import StationUse, most_at_once, new_track_ids
from app.railway.network import MAX_TRACKS, Location, StationTrack
from app.railway.track_assignment.beam_search import TrackSearch
from app.railway.track_assignment.candidates import Effort, Visit

_SHORT_S, _USUAL_S = 30, 60


def infer_station(
    station: Location, stays: Sequence[StationUse], named: Sequence[str], through: int
) -> Location:
    """`named` are the tracks that trains name, and `through` is how many the line has on both sides."""
    headway_s = station_headway(station, stays, named)
    waits = [stay for stay in stays if stay.waits]
    sidings = {stay.track for stay in waits if stay.track}
    # Trains that wait on no named track show that a siding is there, but not that it is another one.
    anywhere = most_at_once([stay for stay in waits if stay.track is None], 0)
    unnamed = min(max(most_at_once(waits, 0) - len(sidings), 0), anywhere)
    plain = max(len(named), through, tracks_needed(stays, named, headway_s) - unnamed)
    ids = [*named, *new_track_ids(named, plain + unnamed - len(named))][:MAX_TRACKS]
    sidings.update(ids[plain:])
    tracks = (
        StationTrack(id=id_, hold=True, length_m=_longest(waits, id_))
        if id_ in sidings
        else StationTrack(id=id_)
        for id_ in ids
    )
    return station.model_copy(update={"tracks": tuple(tracks), "headway_s": headway_s, "inferred": True})


def station_headway(station: Location, stays: Sequence[StationUse], named: Sequence[str]) -> int:
    given = "headway_s" in station.model_fields_set
    return _SHORT_S if not given and _follow_closely(stays, named) else station.headway_s


def _follow_closely(stays: Sequence[StationUse], named: Sequence[str]) -> bool:
    """Whether the usual headway would make conflicts, or call for a track that is likely not there."""
    last_exit: dict[str | None, int] = {}
    for stay in stays:
        if stay.track and _SHORT_S <= stay.entry - last_exit.get(stay.track, 0) < _USUAL_S:
            return True
        last_exit[stay.track] = stay.exit
    return tracks_needed(stays, named, _SHORT_S) < tracks_needed(stays, named, _USUAL_S)


def tracks_needed(stays: Sequence[StationUse], named: Sequence[str], headway_s: int) -> int:
    """How many tracks it takes to place the stays around those that name theirs."""
    if not named:
        return most_at_once(stays, headway_s)
    if all(stay.track for stay in stays):
        return len(named)
    free = tuple((track, 0) for track in range(MAX_TRACKS))
    bound = {id_: ((number, 0),) for number, id_ in enumerate(named)}
    visits = sorted(
        Visit(
            stay.entry, stay.exit, stay.train.number, index, True, bound[stay.track] if stay.track else free
        )
        for index, stay in enumerate(stays)
    )
    tracks = TrackSearch(headway_s, 1, range(MAX_TRACKS), Effort(0)).choose(visits)
    return max(tracks, default=0) + 1


def _longest(waits: Sequence[StationUse], track: str) -> float | None:
    """A siding is only known to hold the longest train that waits on it."""
    lengths = [stay.train.details.get("length_m") for stay in waits if stay.track in (None, track)]
    return max(length or 0 for length in lengths) if lengths and all(lengths) else None
