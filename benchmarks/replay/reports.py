"""Each minute's reports as Digitraffic's train JSON: some late, some twice and some not at all."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from random import Random

from benchmarks.replay.trains import RunningTrain

LOST, LATE, TWICE = 0.05, 0.10, 0.05
# Digitraffic says that entries made by hand come up to five minutes after the event.
_MOST_MINUTES_LATE = 5
_REPORTS_AFTER_ARRIVAL_S = 300


@cache
def stamp(time: int) -> str:
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%dT%H:%M:%S.000Z")


@dataclass(frozen=True)
class Report:
    """That a train has had so many events, and no more."""

    train: RunningTrain
    count: int
    version: int

    @property
    def is_on_planned_route(self) -> bool:
        calls = self.count // 2 + 1
        return self.train.route[:calls] == self.train.train.planned.route[:calls]

    def as_digitraffic(self) -> dict:
        train = self.train.train
        rows = [
            {
                "stationShortCode": train.planned.route[(event + 1) // 2],
                "type": "ARRIVAL" if event % 2 else "DEPARTURE",
                "trainStopping": train.stops[(event + 1) // 2],
                "cancelled": False,
                "scheduledTime": stamp(time),
            }
            for event, time in enumerate(train.planned.times)
        ]
        for row, time in zip(rows, self.train.times[: self.count], strict=False):
            row["actualTime"] = stamp(time)
        return {
            "trainNumber": train.id,
            "departureDate": rows[0]["scheduledTime"][:10],
            "trainCategory": "Cargo" if train.kind == "freight" else "Long-distance",
            "runningCurrently": 0 < self.count < len(rows),
            "version": self.version,
            "timeTableRows": rows,
        }

    def as_position(self) -> dict:
        """For a diverted train, which the feed's rows cannot follow."""
        call, name = self.count // 2, "departure" if self.count % 2 else "arrival"
        place = {"train": self.train.train.id, "location": self.train.route[call], "call": call}
        return place | {name: stamp(self.train.times[self.count - 1])}


class Reporting:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._delayed: dict[int, list[Report]] = defaultdict(list)
        # For each train: when the service was told, and of how many events.
        self.told: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def due(self, trains: list[RunningTrain], now: int, reliable: bool = False) -> list[Report]:
        for it in trains:
            has_news = it.times or it.train.planned.times[0] < now
            is_over = it.arrived and it.times[-1] + _REPORTS_AFTER_ARRIVAL_S < now
            # The first call tells of all that the timetable would have under way.
            if has_news and not (is_over and (self.told[it.train.id] or it.train.planned.times[-1] < now)):
                for delay_minutes in (0,) if reliable else self._fate():
                    self._delayed[now + 60 * delay_minutes].append(Report(it, len(it.times), now))
        reports = self._delayed.pop(now, [])
        self._random.shuffle(reports)
        for report in reports:
            self.told[report.train.train.id].append((now, report.count))
        return reports

    def _fate(self) -> tuple[int, ...]:
        late = self._random.randint(1, _MOST_MINUTES_LATE)
        fates = [(), (late,), (0, late), (0,)]
        return self._random.choices(fates, [LOST, LATE, TWICE, 1 - LOST - LATE - TWICE])[0]
