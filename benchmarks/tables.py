"""The measurements as Markdown tables. A figure is the median over the seeds."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import inf
from statistics import median

from benchmarks.records import Cost, Solve, Upload
from benchmarks.selection import ENGINES

NONE = "none"


def table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def seconds(value: float | None) -> str:
    return NONE if value is None else f"{value:.3f} s" if value < 1 else f"{value:.2f} s"


def megabytes(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f} MB"


def percent(share: float | None) -> str:
    return NONE if share is None else "no bound" if share == inf else f"{share:.2%}"


def middle(solves: Sequence[Solve], figure: Callable[[Solve], float | None]) -> float | None:
    """A seed without the figure counts as the worst, so the median has none if half of them have none."""
    values = [figure(solve) for solve in solves]
    if 2 * values.count(None) >= len(values):
        return None
    return median(inf if value is None else value for value in values)


def by_case(solves: Iterable[Solve]) -> dict[str, list[Solve]]:
    groups = defaultdict(list)
    for solve in solves:
        groups[solve.case].append(solve)
    return groups


def _middle_cost(costs: Sequence[Cost | None]) -> str:
    cost = sorted(costs, key=lambda cost: (cost is None, list(cost or ())))[len(costs) // 2]
    return NONE if cost is None else " / ".join(f"{value:,}" for value in cost) or "a plan"


def solves_table(solves: Sequence[Solve]) -> str:
    heads = ["Case", "Engine", "Way", "Seeds", "Outcome", "First plan", "Proof"]
    heads += ["Cost at 1 s", "Cost at the end", "Reference", "Proven gap", "Peak memory"]
    rows = []
    for case, all_of_it in by_case(solves).items():
        for engine, way in sorted(
            {(s.engine, s.way) for s in all_of_it}, key=lambda k: (ENGINES.index(k[0]), k)
        ):
            seeds = [solve for solve in all_of_it if (solve.engine, solve.way) == (engine, way)]
            rows.append([case, engine, way, len(seeds), *_figures(seeds)])
    return table(heads, rows)


def _figures(seeds: Sequence[Solve]) -> list[str]:
    expect = seeds[0].expect
    known = expect.get("optimum") or expect.get("best_known")
    return [
        ", ".join(sorted({solve.outcome for solve in seeds})),
        seconds(middle(seeds, lambda solve: solve.first_plan_s)),
        seconds(middle(seeds, lambda solve: solve.proof_s)),
        _middle_cost([solve.cost_at(1) for solve in seeds]),
        _middle_cost([solve.cost for solve in seeds]),
        _middle_cost([list(known.values())]) if known else expect.get("outcome", ""),
        percent(middle(seeds, lambda solve: solve.gap)),
        megabytes(middle(seeds, lambda solve: solve.peak_mb)),
    ]


def displib_table(solves: Sequence[Solve]) -> str:
    rows = []
    for case, seeds in by_case(solves).items():
        known = seeds[0].expect["best_known"]["objective_value"]
        value = middle(seeds, lambda solve: solve.value)
        found = [NONE, NONE] if value is None else [f"{value:,.0f}", f"{value / known - 1:+.2%}"]
        first_s = seconds(middle(seeds, lambda solve: solve.first_plan_s))
        rows.append([case, len(seeds), first_s, f"{known:,}", *found])
    return table(["Instance", "Seeds", "First plan", "Best known", "Ours", "Excess"], rows)


def uploads_table(uploads: Sequence[Upload]) -> str:
    rows = [
        [one.name, f"{one.trains:,}", f"{one.body_mb:.1f} MB", seconds(one.seconds), megabytes(one.growth_mb)]
        for one in uploads
    ]
    return table(["Timetable", "Trains", "JSON", "Upload", "Growth of the server's peak memory"], rows)
