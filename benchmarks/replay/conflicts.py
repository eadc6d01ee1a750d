"""Where simulated trains were in each other's way, or came into the closed yard."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

from app.railway.network import Network
from benchmarks.replay.trains import RunningTrain


@dataclass(frozen=True)
class Conflict:
    trains: tuple[str, ...]
    place: str
    time: int
    under_orders: bool

    @property
    def key(self) -> tuple[tuple[str, ...], str]:
        return self.trains, self.place


@dataclass(frozen=True)
class _Stay:
    train: str
    enters: int
    leaves: int
    towards: str
    ordered: bool


def meetings(network: Network, trains: Iterable[RunningTrain]) -> Iterator[Conflict]:
    """Two on one track at once, unless one follows the other over several blocks. Headways are left out."""
    stays = defaultdict(list)
    for it in trains:
        for index, (track, ordered) in enumerate(zip(it.tracks, it.ordered, strict=True)):
            here, there = it.route[(index + 1) // 2], it.route[index // 2 + 1]
            place = network.locations[here] if index % 2 else network.between[here, there]
            if getattr(place, "kind", None) != "yard":
                stay = _Stay(it.train.id, it.times[index], it.times[index + 1], there, ordered)
                stays[place.id, track, getattr(place, "blocks", 1)].append(stay)
    for (place, _, blocks), them in stays.items():
        for first, second in combinations(sorted(them, key=lambda it: it.enters), 2):
            follows = blocks > 1 and first.towards == second.towards and first.leaves <= second.leaves
            if second.enters < first.leaves and first.train != second.train and not follows:
                names = tuple(sorted((first.train, second.train)))
                yield Conflict(names, place, second.enters, first.ordered or second.ordered)


def entries(trains: Iterable[RunningTrain], yard: str, start: int, end: int) -> Iterator[Conflict]:
    """Keeping trains out is what the orders are for, so each counts as under them."""
    for it in trains:
        if it.train.kind == "freight" and it.route[-1] == yard and start <= it.times[-1] < end:
            yield Conflict((it.train.id,), yard, it.times[-1], under_orders=True)
