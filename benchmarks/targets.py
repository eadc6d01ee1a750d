"""The figures by which Yardhold is judged, worked out from the measurements."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import inf
from statistics import geometric_mean, mean

from benchmarks.cases import ONCE, SWEEP_LIMIT_S, TABLE_8, TEN_TIMES
from benchmarks.records import Solve, Upload, excess
from benchmarks.tables import by_case, megabytes, middle, percent, seconds, table

# What is measured, the target, the figure, and whether it meets the target.
_Row = tuple[str, str, str, bool]


def targets_table(solves: Sequence[Solve], uploads: Sequence[Upload]) -> str:
    """Only the targets that have been measured."""
    targets = (_table_8, _length, _stress, _real_day, _displib, _live, _national, _paper, _kouvola, _morning)
    rows = [row for target in (*targets, _limit) for row in target(solves)]
    rows += _upload(uploads)
    return table(
        ["Measure", "Target", "Measured", "Met"], [(*row[:3], "yes" if row[3] else "**no**") for row in rows]
    )


def _pick(solves: Sequence[Solve], suites: str, engine: str = "auto", way: str = "http") -> list[Solve]:
    return [one for one in solves if one.suite in suites.split() and (one.engine, one.way) == (engine, way)]


def _served_or_alone(solves: Sequence[Solve], suites: str) -> tuple[list[Solve], str]:
    served = _pick(solves, suites)
    return (served, "from submission") if served else (_pick(solves, suites, way="alone"), "engine alone")


def _worst(solves: Sequence[Solve], figure: Callable[[Solve], float | None]) -> float | None:
    values = [figure(solve) for solve in solves]
    return None if None in values else max(value or 0 for value in values)


def _under(value: float | None, limit: float) -> bool:
    return value is not None and value <= limit


def _table_8(solves: Sequence[Solve]) -> Iterator[_Row]:
    ours, plain = by_case(_pick(solves, "table8")), by_case(_pick(solves, "table8", "plain", "alone"))
    rows = [case for case in TABLE_8 if case in ours and case in plain]
    if not rows:
        return
    what = (
        f"Table 8, {len(rows)} rows: submission to proven optimum, against the plain model (geometric mean)"
    )
    proofs = [middle(ours[case], lambda solve: solve.proof_s) for case in rows]
    if None in proofs:
        yield what, "5 times faster", f"{proofs.count(None)} rows unproven", False
        return
    proof_s = geometric_mean(proof or 0 for proof in proofs)
    solver_s, whole_s = (
        geometric_mean(middle(plain[case], figure) or inf for case in rows)
        for figure in (lambda solve: solve.solver_s or solve.end_s, lambda solve: solve.end_s)
    )
    measured = (
        f"{solver_s / proof_s:.1f} times: {seconds(proof_s)} against {seconds(solver_s)} inside CP-SAT "
        f"({whole_s / proof_s:.1f} times with the building of its model)"
    )
    yield what, "5 times faster", measured, solver_s >= 5 * proof_s


def _length(solves: Sequence[Solve]) -> Iterator[_Row]:
    cases = by_case(_pick(solves, "table8"))
    if ONCE in cases and TEN_TIMES in cases:
        once, ten = (middle(cases[case], lambda solve: solve.end_s) or inf for case in (ONCE, TEN_TIMES))
        measured = f"{ten / once:.2f} times: {seconds(ten)} against {seconds(once)}"
        yield (
            "The same job on ten times the timetable, submission to result",
            "2 times",
            measured,
            ten <= 2 * once,
        )


def above_best_known(solve: Solve) -> float:
    """The largest excess over the reference in any tier, down to the first in which the plan is better."""
    if solve.cost is None:
        return inf
    worst = 0.0
    for cost, known in zip(solve.cost, solve.expect["best_known"].values(), strict=True):
        if cost < known:
            return worst or excess(cost, known)
        worst = max(worst, excess(cost, known))
    return worst


def _stress(solves: Sequence[Solve]) -> Iterator[_Row]:
    stress, way = _served_or_alone(solves, "stress")
    if not stress:
        return
    cases, first_s = by_case(stress).values(), _worst(stress, lambda solve: solve.first_plan_s)
    typical = seconds(middle(stress, lambda solve: solve.first_plan_s))
    what = f"First checked plan, {len(cases)} stress rows, {way}"
    yield what, "1 s", f"{seconds(first_s)} at worst; median {typical}", _under(first_s, 1)
    above = [max(map(above_best_known, seeds)) for seeds in cases]
    better, worse = sum(share < 0 for share in above), sum(share > 0 for share in above)
    measured = f"{max(above):+.2%} at worst; better on {better}, equal on {above.count(0)}, worse on {worse}"
    yield "Cost at the limit against the best known, stress rows", "within 1%", measured, max(above) <= 0.01
    yield _near_bounds("Stress rows", stress)
    peak_mb = _worst(stress, lambda solve: solve.peak_mb)
    yield "Peak memory of the solver, stress rows", "1 GB", megabytes(peak_mb), _under(peak_mb, 1024)


def _near_bounds(what: str, solves: Sequence[Solve]) -> _Row:
    cases = by_case(solves).values()
    close = sum(_under(middle(seeds, lambda solve: solve.gap), 0.02) for seeds in cases)
    proven = sum(middle(seeds, lambda solve: solve.proof_s) is not None for seeds in cases)
    measured = f"{close} of {len(cases)}; {proven} proven"
    return (
        f"{what} with every tier within 2% of its bound",
        "two thirds",
        measured,
        3 * close >= 2 * len(cases),
    )


def _real_day(solves: Sequence[Solve]) -> Iterator[_Row]:
    real_day, way = _served_or_alone(solves, "real-day")
    if real_day:
        yield _all_near_bounds(f"Hard closures of the real day, {way}", real_day, 0.02)
        above = max(map(above_best_known, real_day))
        yield "Their cost over the best known", "within 0.5%", f"{above:+.2%} at worst", above <= 0.005


def _all_near_bounds(what: str, solves: Sequence[Solve], limit: float) -> _Row:
    gaps = [middle(seeds, lambda solve: solve.gap) for seeds in by_case(solves).values()]
    close = sum(_under(gap, limit) for gap in gaps)
    widest = None if None in gaps else max(gap or 0 for gap in gaps)
    measured = f"{close} of {len(gaps)}; the widest is {percent(widest)}"
    return f"{what}: proven gap", f"all within {limit:.0%}", measured, close == len(gaps)


def _displib(solves: Sequence[Solve]) -> Iterator[_Row]:
    displib = _pick(solves, "displib", way="alone")
    for limit_s in sorted({solve.limit_s for solve in displib}):
        runs = [solve for solve in displib if solve.limit_s == limit_s]
        above = [
            inf if one.value is None else excess(one.value, one.expect["best_known"]["objective_value"])
            for one in runs
        ]
        target = 0.02 if limit_s < 60 else 0.01
        what = (
            f"DISPLIB at {limit_s:g} s, {len(by_case(runs))} instances: mean excess over the published values"
        )
        yield what, f"{target:.0%}", f"{mean(above):+.2%}; {max(above):+.2%} at worst", mean(above) <= target


def _live(solves: Sequence[Solve]) -> Iterator[_Row]:
    live, way = _served_or_alone(solves, "live stress-live")
    live = [solve for solve in live if not solve.case.endswith("+none")]
    if live:
        first_s = _worst(live, lambda solve: solve.end_s if solve.fallback else solve.first_plan_s)
        what = f"First answer with live options on, {len(by_case(live))} cases, {way}"
        yield what, "(1 s)", f"{seconds(first_s)} at worst", _under(first_s, 1)
        yield _all_near_bounds("Live cases", live, 0.05)


def _national(solves: Sequence[Solve]) -> Iterator[_Row]:
    levers = [solve for solve in solves if solve.case.endswith("+levers") and solve.engine == "auto"]
    if levers:
        first_s, peak_mb = _worst(levers, lambda s: s.first_plan_s), _worst(levers, lambda s: s.peak_mb)
        what = "With `reroute` and both passenger levers on the national timetable: first plan"
        met = _under(first_s, 3) and _under(peak_mb, 1536)
        yield what, "3 s, 1.5 GB", f"{seconds(first_s)}, {megabytes(peak_mb)}", met
    national, way = _served_or_alone([solve for solve in solves if solve not in levers], "national")
    if national:
        first_s, peak_mb = _worst(national, lambda s: s.first_plan_s), _worst(national, lambda s: s.peak_mb)
        what = f"National network, its largest yard closed for 12 h: first plan, {way}"
        met = _under(first_s, 10) and _under(peak_mb, 2048)
        yield what, "10 s, 2 GB", f"{seconds(first_s)}, {megabytes(peak_mb)}", met


def _is_as_expected(solve: Solve) -> bool:
    optimum = solve.expect.get("optimum")
    cost = None if solve.cost is None else list(solve.cost)
    return solve.outcome == solve.expect["outcome"] and cost == (
        None if optimum is None else list(optimum.values())
    )


def _paper(solves: Sequence[Solve]) -> Iterator[_Row]:
    paper, way = _served_or_alone(solves, "paper table8")
    if paper:
        cases, slowest_s = by_case(paper).values(), _worst(paper, lambda solve: solve.end_s)
        right = sum(all(map(_is_as_expected, seeds)) for seeds in cases)
        measured = f"{right} of {len(cases)}; the slowest took {seconds(slowest_s)}"
        what = f"The paper's cases that end with the reference outcome and optimum, {way}"
        yield what, "all, in 10 s", measured, right == len(cases) and _under(slowest_s, 10)


def _kouvola(solves: Sequence[Solve]) -> Iterator[_Row]:
    for one in _pick(solves, "kouvola")[:1]:
        measured = f"{one.outcome}, {one.orders} orders; first plan in {seconds(one.first_plan_s)}"
        yield "Kouvola closed from 07:00 to 10:00", "a checked plan", measured, bool(one.orders)
    sweep, way = _served_or_alone(solves, "sweep")
    if sweep:
        kinds = Counter("plan" if one.plans else "remedy" if one.fallback else "neither" for one in sweep)
        slowest_s = _worst(sweep, lambda solve: solve.first_plan_s or solve.end_s)
        measured = (
            f"{kinds['plan']} plans, {kinds['remedy']} proofs with a remedy and a checked fallback, "
            f"{kinds['neither']} with neither; the slowest answer took {seconds(slowest_s)}"
        )
        what = f"Kouvola closed for 3 h, from {len(by_case(sweep))} starting times: first answer, {way}"
        met = not kinds["neither"] and _under(slowest_s, SWEEP_LIMIT_S)
        yield what, f"an answer in {SWEEP_LIMIT_S} s", measured, met


def _morning(solves: Sequence[Solve]) -> Iterator[_Row]:
    morning, way = _served_or_alone(solves, "morning")
    if morning:
        plans, fallbacks = sum(bool(one.plans) for one in morning), sum(one.fallback for one in morning)
        proven = sum(one.outcome == "optimal" for one in morning)
        measured = f"{plans} plans ({proven} optimal) and {fallbacks} fallbacks, of {len(morning)}"
        yield "The real morning with its real positions", "all", measured, plans + fallbacks == len(morning)

        def first_s(solve: Solve) -> float:
            return solve.first_plan_s or solve.first_alternative_s or solve.end_s

        worst_s, peak_mb = _worst(morning, first_s), _worst(morning, lambda solve: solve.peak_mb)
        measured = (
            f"{seconds(worst_s)} at worst; median {seconds(middle(morning, first_s))}; {megabytes(peak_mb)}"
        )
        yield (
            f"Its first plan or alternative, {way}",
            "1 s, 1 GB",
            measured,
            _under(worst_s, 1) and _under(peak_mb, 1024),
        )


def _limit(solves: Sequence[Solve]) -> Iterator[_Row]:
    ours = [solve for solve in solves if solve.engine == "auto"]
    if ours:
        over_s = max(0, *(solve.end_s - solve.limit_s for solve in ours))
        yield (
            f"Time beyond the limit, {len(ours)} jobs",
            "0.5 s",
            f"{seconds(over_s)} at worst",
            over_s <= 0.5,
        )


def _upload(uploads: Sequence[Upload]) -> Iterator[_Row]:
    sizes = {upload.times: upload for upload in uploads}
    if 1 in sizes and 10 in sizes:
        once, ten = sizes[1], sizes[10]
        time = ten.seconds / once.seconds
        growth = ten.growth_mb / once.growth_mb if ten.growth_mb and once.growth_mb else inf
        measured = f"{time:.1f} times the time, {growth:.1f} times the memory"
        yield "Uploading ten times the timetable", "12 times", measured, max(time, growth) <= 12
