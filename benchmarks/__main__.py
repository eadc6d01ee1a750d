"""Runs `auto` beside the baselines `milp` and `plain`, and writes a report. Use an idle machine.

Without a choice it runs the preset `quick`. Results add up in the folder, where a later one replaces an
earlier one of the same case, engine, way and seed; the report covers them all.
"""

import argparse
from pathlib import Path

from benchmarks import reference
from benchmarks.records import Results
from benchmarks.report import write_report
from benchmarks.running import run_trials, run_uploads, trials_of
from benchmarks.selection import ENGINES, PRESETS, SUITES, WAYS, Selection
from benchmarks.targets import targets_table

_CHOICES = ("suites", "engines", "ways", "seeds", "names")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("--preset", choices=PRESETS, help="quick: every target and the plot, in minutes; full: all, in hours")
    add("--suites", nargs="+", choices=SUITES, metavar="SUITE", help=f"of {', '.join(SUITES)}")
    add("--engines", nargs="+", choices=ENGINES)
    add("--ways", nargs="+", choices=WAYS, help="the engine alone, or from submission to result over HTTP")
    add("--seeds", nargs="+", type=int, metavar="SEED", help="the solvers' seeds; by default 0")
    add("--cases", nargs="+", dest="names", metavar="PATTERN", help="such as 'busy-*'")
    add("--time-limit", type=float, metavar="SECONDS", help="in place of each job's own, mostly 10")
    add("--out", type=Path, default=Path(__file__).parent / "results", help="by default benchmarks/results")
    add("--list", action="store_true", help="only list what would run")
    add("--report", action="store_true", help="only write the report")
    return parser


def main() -> None:
    parser = _parser()
    arguments = parser.parse_args()
    chosen = {name: value for name in _CHOICES if (value := getattr(arguments, name))}
    if chosen and arguments.preset:
        parser.error("give either --preset or your own choice of suites, engines, ways, seeds and cases")
    if not reference.scenarios():
        print(f"There are no reference cases in {reference.folder()}, so only generated ones run.")
    selections = [Selection(**chosen)] if chosen else PRESETS[arguments.preset or "quick"]
    trials = trials_of(selections)
    uploads = any("upload" in one.suites and "http" in one.ways and "*" in one.names for one in selections)
    if not trials and not uploads:
        parser.error("nothing matches this choice; `--preset full --list` shows all that there is")
    if arguments.list:
        print("\n".join(f"{t.case.suite} {t.case.name} {t.engine} {t.way} {t.seed}" for t in trials))
        return
    results = Results(arguments.out)
    try:
        if uploads and not arguments.report:
            run_uploads(results)
        run_trials([] if arguments.report else trials, results, arguments.time_limit)
    finally:
        report = write_report(results)
        print(f"\n{targets_table(results.solves(), results.uploads())}\n\nThe whole report is {report}")


if __name__ == "__main__":
    main()
