"""A train's stay on a track, and whom it finds there."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from app.railway.network import Location, Segment

Place = Location | Segment


class Stay(NamedTuple):
    """One occupation of one track."""

    entry: int
    exit: int
    train: str
    occupation: int
    track: str | None


def is_yard(place: Place) -> bool:
    return isinstance(place, Location) and place.kind == "yard"


def blocks(place: Place) -> int:
    return place.blocks if isinstance(place, Segment) else 1


def meetings(stays: Iterable[Stay], headway_s: int) -> Iterator[tuple[Stay, list[Stay]]]:
    """Each of a track's stays, given in order of entry, that finds other trains present; and their stays."""
    present: list[Stay] = []
    for entry, group in groupby(stays, lambda stay: stay.entry):
        entering = list(group)
        present = [stay for stay in present if stay.exit + headway_s > entry] + entering
        for stay in entering:
            if others := [other for other in present if other.train != stay.train]:
                yield stay, others
