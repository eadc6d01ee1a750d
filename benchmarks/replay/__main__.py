"""Replays seeded incidents on the real day, with simulated trains that obey the orders in force."""

import argparse
import math
import sys
import time
from collections import Counter
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

from benchmarks import reference
from benchmarks.replay import probes
from benchmarks.replay.loop import Outcome, Replay
from benchmarks.replay.reports import stamp
from tests.support.client import Api, expect
from tests.support.processes import Running

PROBES = {"slip": probes.slip, "country": probes.country, "log": probes.long_log}
ANSWER_S = 2


def describe(outcome: Outcome) -> None:
    times = [taken for taken, _ in outcome.answers]
    print(f"{outcome.name}  median {median(times):.2f} s, worst {max(times):.2f} s  {dict(outcome.counts)}")
    for it in outcome.caused:
        print(f"    Caused: {' and '.join(it.trains)} at {it.place}, {stamp(it.time)}")
    for fault in outcome.faults:
        print(f"    {fault}")


def summarise(outcomes: list[Outcome]) -> bool:
    """Says whether every update was answered in time, and no conflict was caused."""
    answers = [answer for it in outcomes for answer in it.answers]
    counts, hours = sum((it.counts for it in outcomes), Counter()), sum(it.hours for it in outcomes)
    times = [taken for taken, _ in answers]
    in_time = sum(answered and taken <= ANSWER_S for taken, answered in answers)
    caused = sum(len(it.caused) for it in outcomes)
    ways_out = {name.split()[1]: count for name, count in counts.items() if name.startswith("alternative")}

    def each(*names: str) -> str:
        return "; ".join(str(counts[name]) for name in names)

    rows = {
        "Updates": f"{len(answers)}, in {len(outcomes)} incidents and {hours:.0f} h",
        "With a valid plan in force or a proposal": sum(answered for _, answered in answers),
        f"The same within {ANSWER_S} s": f"{in_time} ({in_time / len(answers):.1%})",
        "Time to the answer": f"median {median(times):.2f} s, 99th percentile "
        f"{quantiles(times, n=100)[98]:.2f} s, worst {max(times):.2f} s",
        "Conflicts that the orders caused": caused,
        "Under orders, without warning": counts["conflicts without warning"],
        "Left to people": counts["conflicts left to people"],
        "Of ordinary traffic": counts["conflicts of ordinary traffic"],
        "Proposals an hour": f"{counts['proposals'] / hours:.1f}",
        "Alternatives taken": ways_out,
        "Orders given; given again; withdrawn": each("new", "changed", "withdrawn"),
        "Total delay; with hindsight": "; ".join(
            f"{counts[it] / 3600:.1f} h" for it in ("delay_s", "hindsight delay_s")
        ),
        "Trains let in; with hindsight": each("admitted", "hindsight admitted"),
    }
    print("\n| Measure | Figure |\n|---|---|", *(f"| {name} | {it} |" for name, it in rows.items()), sep="\n")
    return in_time == len(answers) and not caused


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.replay", description=__doc__)
    parser.add_argument("--incidents", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=["loop", *PROBES], default=["loop", *PROBES])
    parser.add_argument("--data-dir", type=Path, help="Keep the database here, to look into the incidents.")
    parser.add_argument("--minutes", type=float, default=math.inf, help="Begin no incident after so long.")
    options = parser.parse_args()
    if not (reference.folder() / "real" / "digitraffic").exists():
        sys.exit(f"The real day is not in {reference.folder()}; YARDHOLD_SHARED names its folder.")
    sys.stdout.reconfigure(line_buffering=True)
    day, seeds = reference.case("finland"), range(options.first_seed, options.first_seed + options.incidents)
    with (
        TemporaryDirectory() as folder,
        Running(folder, "serve", data_dir=options.data_dir or Path(folder) / "data") as service,
        Api(service.ready().url) as api,
    ):
        timetable_id = expect(api.post("/v1/timetables", content=reference.case_bytes("finland")), 201)["id"]
        for name in options.only:
            if name in PROBES:
                print(PROBES[name](api, day, timetable_id, seeds))
        outcomes, deadline = [], time.monotonic() + 60 * options.minutes
        for seed in seeds if "loop" in options.only else ():
            outcomes.append(Replay(api, day, timetable_id, seed).run())
            describe(outcomes[-1])
            if time.monotonic() > deadline:
                break
    sys.exit(bool(outcomes) and not summarise(outcomes))


if __name__ == "__main__":
    main()
