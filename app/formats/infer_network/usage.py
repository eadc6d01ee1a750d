"""How trains use each place: the evidence for a network that no file gives."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, islice, pairwise
from operator import attrgetter, sub
from typing import NamedTuple

from app.formats.common.shortest_paths import Ends
from app.formats.draft import DraftTrain
from app.railway.track_assignment.candidates import is_wait

_BY_TIME = attrgetter("entry", "exit")


class SegmentUse(NamedTuple):
    entry: int
    exit: int
    start: str
    track: str | None
    train: DraftTrain
    # Whether the time at either end is only worked out.
    interpolated: bool


class StationUse(NamedTuple):
    entry: int
    exit: int
    train: DraftTrain
    track: str | None
    waits: bool


@dataclass
class Usage:
    """Places are in the order in which trains first come to them, and their uses in order of entry."""

    runs: dict[Ends, list[SegmentUse]] = field(default_factory=lambda: defaultdict(list))
    stays: dict[str, list[StationUse]] = field(default_factory=lambda: defaultdict(list))
    # The tracks that trains name, also where they start and end.
    named_tracks: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    freight_ends: set[str] = field(default_factory=set)
    # The segments that are judged to have a track each way.
    double: set[Ends] = field(default_factory=set)


def usage_of(trains: Sequence[DraftTrain]) -> Usage:
    usage = Usage()
    for train in trains:
        first, last = train.calls[0], train.calls[-1]
        if train.kind == "freight":
            usage.freight_ends.update((first.location, last.location))
        for call in train.calls:
            stays = usage.stays[call.location]
            if call.track is not None:
                usage.named_tracks[call.location].add(call.track)
            if call is not first and call is not last:
                entry, exit_ = call.arrival or 0, call.departure or 0
                waits = exit_ > entry and is_wait(train.kind, call.stops is not False, exit_ - entry)
                stays.append(StationUse(entry, exit_, train, call.track, waits))
        for before, after in pairwise(train.calls):
            entry, exit_ = before.departure or 0, after.arrival or 0
            interpolated = before.interpolated or after.interpolated
            run = SegmentUse(entry, exit_, before.location, after.segment_track, train, interpolated)
            usage.runs[frozenset((before.location, after.location))].append(run)
    for runs in usage.runs.values():
        runs.sort(key=_BY_TIME)
    for stays in usage.stays.values():
        stays.sort(key=_BY_TIME)
    return usage


def most_at_once(uses: Sequence[SegmentUse | StationUse], headway_s: int) -> int:
    """Of uses in order of entry, each of which lasts until `headway_s` after its exit."""
    entries = [use.entry for use in uses]
    clear = sorted([use.exit + headway_s for use in uses])
    # The most are there at some entry: all that came before it, less those that have cleared.
    present = map(sub, count(1), map(partial(bisect_right, clear), entries))
    return max(max(present), 1) if entries else 0


def in_track_order(tracks: Iterable[str]) -> list[str]:
    return sorted(tracks, key=lambda id_: (len(id_), id_))


def new_track_ids(taken: Iterable[str], number: int) -> list[str]:
    used = set(taken)
    return list(islice((str(n) for n in count(1) if str(n) not in used), max(number, 0)))
