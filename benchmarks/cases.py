"""What is solved: the suites, each a list of named jobs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from app.examples.families import family_request
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import Paths
from benchmarks import live, real_morning, reference

TABLE_8 = tuple(f"case3-{row}" for row in ("1h-1h", "1h-2h", "1h-3h", "2h-2h", "2h-4h", "3h-3h", "3h-6h"))
ONCE, TEN_TIMES = "case3-3h-6h", "case3x10-3h-6h"
_LIVE_BASE = "generated-junction-6h-total_delay"
SWEEP_LIMIT_S = 5
_FAMILY_HOURS = {
    "double": (1, 3, 12, 48),
    "single": (3, 12, 48),
    "blocks": (3, 12),
    "scarce": (3, 12),
    "short": (3, 12),
    "junction": (6, 24),
}


@dataclass(frozen=True)
class Case:
    suite: str
    name: str
    request: Callable[[], Request]
    # As in a reference scenario: `outcome`, `optimum` or `best_known`.
    expect: Mapping[str, Any] = field(default_factory=dict)
    # For another benchmark's instance, a plan's value by that benchmark's own rules.
    value: Callable[[Paths], int] | None = None


def all_cases() -> list[Case]:
    """Those on reference timetables are left out when these are absent."""
    scenarios = reference.scenarios()
    cases = [
        Case("table8" if row.name in (*TABLE_8, TEN_TIMES) else row.suite, row.name, row.request, row.expect)
        for row in scenarios
    ]
    cases += [
        _generated("families", family, hours, objective)
        for family, lengths in _FAMILY_HOURS.items()
        for hours in lengths
        for objective in ("total_delay", "deviation")
    ]
    cases += [_generated("national", "national", 12, objective) for objective in ("deviation", "total_delay")]
    cases.append(_with("national", cases[-2], "levers"))
    base = next(case for case in cases if case.name == _LIVE_BASE)
    cases += [_with("live", base, option) for option in live.OPTIONS if option != "levers"]
    cases += [_with("stress-live", case, "all") for case in cases if case.suite == "stress"]
    real_day = reference.scenarios("finland_scenarios")
    cases += [Case("real-day", row.name, row.request, row.expect) for row in real_day]
    for name, value in reference.displib_best_known().items():
        expect = {"best_known": {"objective_value": value}}
        cases.append(
            Case("displib", name, partial(_displib_request, name), expect, partial(_displib_value, name))
        )
    return cases + ([*_kouvola(), *_morning()] if scenarios else [])


def _displib_request(name: str) -> Request:
    return reference.displib(name).request()


def _displib_value(name: str, paths: Paths) -> int:
    return reference.displib(name).value(paths)


def _generated(suite: str, family: str, hours: int, objective: str) -> Case:
    request = partial(family_request, family, hours, objective=objective)
    return Case(suite, f"generated-{family}-{hours}h-{objective}", request)


def _with(suite: str, case: Case, option: str) -> Case:
    return Case(suite, f"{case.name}+{option}", lambda: live.OPTIONS[option](case.request()))


def _kouvola() -> list[Case]:
    def closed(start: datetime, gap_s: int, **options: Any) -> Request:
        closure = Closure(yard="KVLA", start=start, end=start + timedelta(hours=3), arrival_gap_s=gap_s)
        return Request(reference.case("kouvola"), (closure,), JobOptions(**options))

    seven = datetime.fromisoformat("2025-02-17T07:00+02:00")
    starts = [seven + timedelta(minutes=minutes) for minutes in range(0, 271, 5)]
    # The sweep asks how soon there is an answer, so any plan ends a job.
    sweep = partial(closed, gap_s=600, time_limit_s=SWEEP_LIMIT_S, gap=1)
    return [
        Case("kouvola", "kouvola-0700-1000", partial(closed, seven, 0)),
        *(Case("sweep", f"kouvola-from-{start:%H%M}", partial(sweep, start)) for start in starts),
    ]


def _morning() -> list[Case]:
    return [
        Case("morning", f"morning-yard{rank + 1}-{start:%H%M}", partial(real_morning.request, rank, start))
        for start in real_morning.STARTS
        for rank in range(real_morning.YARDS)
    ]
