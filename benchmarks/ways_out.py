"""Does every closure of the real day end with something to act on, and how soon?

`python -m benchmarks.ways_out` closes the twelve busiest freight destinations from every second hour, for 3
and for 8 hours, with `max_line_wait_s: 600`. Each alternative's options are then sent back as a job.
"""

import argparse
import time
from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from statistics import median

from app import engine
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.result import Progress
from benchmarks import reference
from benchmarks.real_morning import busiest_destinations

MIDNIGHT = datetime.fromisoformat("2019-07-30T00:00+03:00")


@dataclass(frozen=True)
class Answer:
    name: str
    outcome: str
    # To the first plan or alternative; None without either.
    first_s: float | None
    codes: tuple[str, ...]
    without_plan_when_sent_back: tuple[str, ...]


def requests() -> dict[str, Request]:
    day = reference.case("finland")
    # The question is how soon there is an answer, so a first plan ends a job.
    options = JobOptions(max_line_wait_s=600, improve_s=0)
    return {
        f"{yard} {start:%H:%M} {hours} h": Request(
            day, (Closure(yard=yard, start=start, end=start + timedelta(hours=hours)),), options
        )
        for yard in busiest_destinations(day, 12)
        for start in (MIDNIGHT + timedelta(hours=hour) for hour in range(0, 24, 2))
        for hours in (3, 8)
    }


def answer(name: str, request: Request) -> Answer:
    began = time.monotonic()
    answered: list[float] = []

    def watch(progress: Progress) -> None:
        if progress.plan or progress.alternatives:
            answered.append(time.monotonic() - began)

    result = engine.solve(request, watch=watch)
    ways = [way.alternative for way in result.alternatives]
    failing = (
        it.code
        for it in ways
        if not engine.solve(replace(request, options=it.applied_to(request.options))).plan
    )
    return Answer(
        name, result.outcome, min(answered, default=None), tuple(it.code for it in ways), tuple(failing)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="Take only every so many of the 288 closures.")
    engine.warm_up()
    answers = [answer(*case) for case in list(requests().items())[:: parser.parse_args().every]]
    for it in answers:
        if it.codes or it.first_s is None:
            print(
                f"{it.name:<18}{it.outcome:<12}{it.first_s or 0:5.2f} s  {', '.join(it.codes) or 'NOTHING'}"
            )
    print(dict(Counter(it.outcome for it in answers)))
    for what, some in (
        ("plan", [it for it in answers if not it.codes]),
        ("alternative", [it for it in answers if it.codes]),
    ):
        if times := [it.first_s for it in some if it.first_s is not None]:
            print(f"First {what}: {len(times)} jobs, median {median(times):.2f} s, worst {max(times):.2f} s")
    print("With nothing to act on:", [it.name for it in answers if it.first_s is None])
    print(
        "No plan when sent back:",
        [(it.name, it.without_plan_when_sent_back) for it in answers if it.without_plan_when_sent_back],
    )


if __name__ == "__main__":
    main()
