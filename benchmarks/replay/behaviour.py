"""How real trains run against their timetable, from Digitraffic's actual times of one morning."""

import gzip
import json
from bisect import bisect_left
from collections import defaultdict
from datetime import datetime
from functools import cache
from itertools import pairwise
from random import Random

from app.railway.timetable import Train
from benchmarks import reference

# A run or a dwell borrows the deviation of one of this many real ones of about its planned length.
_NEIGHBOURS = 40


def _seconds(text: str | None) -> int | None:
    return int(datetime.fromisoformat(text).timestamp()) if text else None


@cache
def _samples() -> dict[tuple[str, str], list[tuple[int, int]]]:
    """By kind of train and of step: the planned duration, and the seconds by which it was exceeded."""
    samples = defaultdict(list)
    capture = reference.folder() / "real" / "digitraffic" / "trains.json.gz"
    for train in json.loads(gzip.decompress(capture.read_bytes())):
        kind = "freight" if train["trainCategory"] == "Cargo" else "passenger"
        rows = [
            (_seconds(it["scheduledTime"]), _seconds(it.get("actualTime")), it)
            for it in train["timeTableRows"]
        ]
        if rows[0][1] is not None:
            samples[kind, "start"].append((0, rows[0][1] - rows[0][0]))
        for (planned, actual, row), (next_planned, next_actual, _) in pairwise(rows):
            if actual is not None and next_actual is not None:
                step = "run" if row["type"] == "DEPARTURE" else "stop" if row["trainStopping"] else "pass"
                planned_s = next_planned - planned
                samples[kind, step].append((planned_s, next_actual - actual - planned_s))
    # Shuffled first, or the neighbours among equal lengths would all be early or all late.
    return {
        key: sorted(Random(0).sample(them, len(them)), key=lambda it: it[0]) for key, them in samples.items()
    }


def deviations(train: Train, random: Random) -> list[int]:
    """For each event: how late the train sets out, and then what each run and dwell adds."""
    drawn = [random.choice(_samples()[train.kind, "start"])[1]]
    for index, (begins, ends) in enumerate(pairwise(train.planned.times)):
        step = "run" if index % 2 == 0 else "stop" if train.stops[(index + 1) // 2] else "pass"
        samples = _samples()[train.kind, step]
        first, last = (bisect_left(samples, ends - begins + more, key=lambda it: it[0]) for more in (0, 1))
        drawn.append(random.choice(samples[max(0, first - _NEIGHBOURS // 2) : last + _NEIGHBOURS // 2])[1])
    return drawn
