"""How trains use each place: the evidence for a network that no file gives."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count, islice, pairwise
from typing import NamedTuple

from app.formats.common.shortest_paths import Ends
from app.formats.draft import DraftTrain
from app.railway.track_assignment.candidates import is_wait


class SegmentUse(NamedTuple):
    entry: int
    exit: int
    start: str
    track: str | None


class StationUse(NamedTuple):
    entry: int
    exit: int
    train: DraftTrain
    track: str | None
    waits: bool


@dataclass
class Usage:
    """Places are in the order in which trains first come to them."""

    runs: dict[Ends, list[SegmentUse]] = field(default_factory=lambda: defaultdict(list))
    stays: dict[str, list[StationUse]] = field(default_factory=dict)
    # The tracks that trains name, also where they start and end.
    named_tracks: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    freight_ends: set[str] = field(default_factory=set)


def usage_of(trains: Sequence[DraftTrain]) -> Usage:
    usage = Usage()
    for train in trains:
        calls = train.calls
        for index, call in enumerate(calls):
            stays = usage.stays.setdefault(call.location, [])
            if call.track is not None:
                usage.named_tracks[call.location].add(call.track)
            if 0 < index < len(calls) - 1:
                entry, exit_ = call.arrival or 0, call.departure or 0
                waits = is_wait(train.kind, call.stops is not False, exit_ - entry)
                stays.append(StationUse(entry, exit_, train, call.track, waits))
            elif train.kind == "freight":
                usage.freight_ends.add(call.location)
        for before, after in pairwise(calls):
            run = SegmentUse(before.departure or 0, after.arrival or 0, before.location, after.segment_track)
            usage.runs[frozenset((before.location, after.location))].append(run)
    for runs in usage.runs.values():
        runs.sort(key=lambda run: run[:2])
    for stays in usage.stays.values():
        stays.sort(key=lambda stay: stay[:2])
    return usage


def most_at_once(uses: Iterable[SegmentUse | StationUse], headway_s: int) -> int:
    """Of uses in order of entry, each of which lasts until `headway_s` after its exit."""
    clear: list[int] = []
    most = 0
    for use in uses:
        while clear and clear[0] <= use.entry:
            heappop(clear)
        heappush(clear, use.exit + headway_s)
        most = max(most, len(clear))
    return most


def in_track_order(tracks: Iterable[str]) -> list[str]:
    return sorted(tracks, key=lambda id_: (len(id_), id_))


def new_track_ids(taken: Iterable[str], number: int) -> list[str]:
    used = set(taken)
    return list(islice((str(n) for n in count(1) if str(n) not in used), max(number, 0)))
