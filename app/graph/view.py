"""Which line and which hours a graph shows."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from app.graph.lines import Line, heaviest, line_of_route, line_through
from app.railway.clock import field_seconds
from app.railway.document import YEAR_S
from app.railway.errors import Fault, InputError
from app.railway.timetable import Paths, Timetable, TrainPath

Weights = Mapping[frozenset[str], float]


@dataclass(frozen=True)
class View:
    """What is left out is chosen to show what matters most."""

    line: Sequence[str] = ()
    train: str | None = None
    start: datetime | None = None
    end: datetime | None = None

    def window(self, zone: ZoneInfo, usual: tuple[int, int]) -> tuple[int, int]:
        """With one end given, the other is the usual one if that makes a window, or else as far away."""
        start = field_seconds(self.start, zone, "start") if self.start else None
        end = field_seconds(self.end, zone, "end") if self.end else None
        length_s = usual[1] - usual[0]
        if start is None:
            start = usual[0] if end is None or 0 < end - usual[0] <= 2 * length_s else end - length_s
        if end is None:
            end = usual[1] if 0 < usual[1] - start <= 2 * length_s else start + length_s
        if end <= start or (self.start and self.end and end - start > YEAR_S):
            message = "The graph's `end` must be after its `start`, and within a year of it."
            raise InputError(Fault(code="bad_window", message=message, field="end"))
        return start, end

    def chosen_line(
        self, timetable: Timetable, paths: Paths, lines: Iterable[Line], weights: Sequence[Weights]
    ) -> Line:
        if self.line and self.train is not None:
            message = "Give either `line` or `train`, not both."
            raise InputError(Fault(code="line_and_train", message=message, field="train"))
        if self.line:
            return line_through(timetable.network, self.line)
        if self.train is None:
            return heaviest(lines, weights)
        if self.train not in timetable.trains:
            message = f"train: this timetable has no train {self.train!r}."
            raise InputError(Fault(code="unknown_train", message=message, field="train", train=self.train))
        return line_of_route(paths.get(self.train, timetable.trains[self.train].planned).route)


def traffic_weights(timetable: Timetable) -> Weights:
    """How many trains run on each segment."""
    weights: dict[frozenset[str], float] = defaultdict(float)
    for route, count in Counter(train.planned.route for train in timetable.trains.values()).items():
        for pair in pairwise(route):
            weights[frozenset(pair)] += count
    return weights


def spread_weights(trains: Iterable[tuple[TrainPath, float]]) -> Weights:
    """Each train's weight, shared among its segments, so that a long route does not count for more."""
    weights: dict[frozenset[str], float] = defaultdict(float)
    for path, weight in trains:
        for pair in pairwise(path.route):
            weights[frozenset(pair)] += weight / (len(path.route) - 1)
    return weights


def busiest_destination(timetable: Timetable) -> str:
    """Where most freight trains end; of equals, the last listed, so that a corridor runs downwards."""
    ends = Counter(train.planned.route[-1] for train in timetable.trains.values() if train.kind == "freight")
    return max(reversed(timetable.network.locations), key=lambda location: ends[location])
