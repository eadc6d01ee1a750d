"""Carries out selections, and saves each result as it comes."""

import time
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache

from benchmarks.alone import Alone
from benchmarks.cases import all_cases
from benchmarks.live import with_options
from benchmarks.records import Results, Solve
from benchmarks.selection import Selection, Trial
from benchmarks.served import Served
from benchmarks.tables import percent, seconds


def trials_of(selections: Sequence[Selection]) -> list[Trial]:
    """In order, each once."""
    cases = all_cases()
    trials = (trial for selection in selections for trial in selection.trials(cases))
    return list({(t.case.suite, t.case.name, t.engine, t.way, t.seed): t for t in trials}.values())


def run_trials(trials: Sequence[Trial], results: Results, limit_s: float | None) -> None:
    began = time.monotonic()
    request_of = lru_cache(maxsize=1)(lambda build: build())
    with Alone() as alone, Served() as served:
        for number, trial in enumerate(trials, start=1):
            case, request = trial.case, request_of(trial.case.request)
            request = with_options(
                request, seed=trial.seed, time_limit_s=limit_s or request.options.time_limit_s
            )
            if trial.way == "alone":
                measured = alone.solve(request, trial.engine, case.value)
            else:
                measured = served.solve(request, trial.engine)
            solve = Solve(
                **asdict(measured),
                suite=case.suite,
                case=case.name,
                engine=trial.engine,
                way=trial.way,
                seed=trial.seed,
                limit_s=request.options.time_limit_s,
                expect=dict(case.expect),
            )
            results.add(solve)
            print(f"[{number}/{len(trials)}, {time.monotonic() - began:.0f} s] {_summary(solve)}", flush=True)


def run_uploads(results: Results) -> None:
    with Served() as served:
        for upload in served.uploads():
            results.add(upload)
            print(f"Upload of {upload.trains} trains: {seconds(upload.seconds)}", flush=True)


def _summary(solve: Solve) -> str:
    found = f", first plan {seconds(solve.first_plan_s)}, cost {solve.cost}, gap {percent(solve.gap)}"
    found += "" if solve.value is None else f", value {solve.value}"
    what = f"{solve.case} {solve.engine} {solve.way} seed {solve.seed}"
    return f"{what}: {solve.outcome} in {seconds(solve.end_s)}{found if solve.plans else ''} {solve.note}"
