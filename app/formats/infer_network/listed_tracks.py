"""A station's tracks as a table gives them, under the names that trains and other files already use."""

from collections import Counter
from collections.abc import Sequence

from app.formats.common.values import track_spelling
from app.formats.infer_network.stations import tracks_needed
from app.formats.infer_network.usage import StationUse, in_track_order, new_track_ids
from app.formats.layout_tables import ListedTrack, ListedTracks
from app.railway.network import MAX_TRACKS, Location, StationTrack


def listed_tracks(
    station: Location, listed: ListedTracks, stays: Sequence[StationUse], named: Sequence[str], width: int
) -> tuple[StationTrack, ...]:
    """`named` are the tracks that trains name, and `width` is how many the line has on both sides."""
    existing = {track.id: track for track in station.tracks}
    known = {track_spelling(id_): id_ for id_ in (*named, *existing)}
    through, sidings = (
        [it._replace(id=it.id and known.get(track_spelling(it.id), it.id)) for it in tracks or ()]
        for tracks in (listed.through, listed.sidings)
    )
    taken = {track.id for track in (*through, *sidings)}
    for_waiting, for_running = _by_use({*named, *existing} - taken, existing, stays)
    spare_sidings = for_waiting[sum(track.id is None for track in sidings) :]
    if listed.through is None:
        needed = tracks_needed(stays, named[:MAX_TRACKS], station.headway_s) - len(sidings)
        count = max(len(for_running) + len(spare_sidings), *(() if existing else (width, needed)), 1)
        through = [ListedTrack(None)] * min(count, MAX_TRACKS - len(sidings))
    tracks = [*through, *sidings]
    ids = _numbered(tracks)
    # The table's own numbers are kept if they fit the trains', unless it leaves the through tracks open.
    if existing or not set(named) <= set(ids) or (named and listed.through is None):
        unnamed = sum(track.id is None for track in through)
        running = [*for_running, *spare_sidings]
        waiting = [*for_waiting[: len(for_waiting) - len(spare_sidings)], *running[unnamed:]]
        ids = _numbered([*_named(through, running), *_named(sidings, waiting)], avoid={*named, *existing})
    return tuple(
        _track(existing.get(id_) or StationTrack(id=id_), track, hold=number >= len(through))
        for number, (id_, track) in enumerate(zip(ids, tracks, strict=True))
    )


def _by_use(
    ids: set[str], existing: dict[str, StationTrack], stays: Sequence[StationUse]
) -> tuple[list[str], list[str]]:
    """Those that are used as sidings, and the others; in each the most used first."""
    waits = Counter(stay.track for stay in stays if stay.waits)
    others = Counter(stay.track for stay in stays if not stay.waits)
    ordered = sorted(in_track_order(ids), key=lambda id_: -waits[id_] - others[id_])
    sidings = [
        id_ for id_ in ordered if (existing[id_].hold if id_ in existing else waits[id_] > others[id_])
    ]
    return sidings, [id_ for id_ in ordered if id_ not in sidings]


def _named(tracks: Sequence[ListedTrack], ids: Sequence[str]) -> list[ListedTrack]:
    free = iter(in_track_order(ids[: sum(track.id is None for track in tracks)]))
    return [track if track.id else track._replace(id=next(free, None)) for track in tracks]


def _numbered(tracks: Sequence[ListedTrack], avoid: set[str] | None = None) -> list[str]:
    taken = {track.id for track in tracks if track.id} | (avoid or set())
    numbers = iter(new_track_ids(taken, len(tracks)))
    return [track.id or next(numbers) for track in tracks]


def _track(known: StationTrack, listed: ListedTrack, hold: bool) -> StationTrack:
    """What the table leaves out stays as another file has it."""
    given = {"length_m": listed.length_m, "offers": listed.offers}
    fields = {name: value for name, value in given.items() if value is not None}
    return known.model_copy(
        update={"hold": hold, "hold_toward": known.hold_toward if hold else None, **fields}
    )
