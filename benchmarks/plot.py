"""Cost against time, for each engine on a few cases."""

from collections.abc import Sequence
from math import ceil
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from benchmarks.records import Solve
from benchmarks.selection import PLOTTED
from benchmarks.tables import by_case

# Told apart without colour too.
_STYLES = {"auto": ("#0072b2", "-"), "milp": ("#d55e00", "--"), "plain": ("#009e73", "-.")}
_NO_PLAN = {"refused": "refused", "crashed": "crashed", "invalid": "invalid plan"}


def draw(solves: Sequence[Solve], file: Path) -> bool:
    """Whether there was anything to draw."""
    cases = by_case(solve for solve in solves if solve.way == "alone" and solve.case in PLOTTED)
    if not cases:
        return False
    columns = min(2, len(cases))
    rows = ceil(len(cases) / columns)
    figure = Figure(figsize=(4.6 * columns, 3.2 * rows + 0.3), layout="constrained")
    for index, case in enumerate(case for case in PLOTTED if case in cases):
        _panel(figure.add_subplot(rows, columns, index + 1), case, cases[case])
    figure.supxlabel("A line for each seed: ● first plan, ★ proven optimal", fontsize=9)
    # Text stays text, and the same figures give the same file.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "yardhold"}):
        figure.savefig(file, metadata={"Date": None} if file.suffix == ".svg" else None)
    return True


def _panel(axes: Axes, case: str, solves: Sequence[Solve]) -> None:
    for engine, (colour, dashes) in _STYLES.items():
        seeds = [solve for solve in solves if solve.engine == engine]
        for solve in (solve for solve in seeds if solve.plans):
            times = [time for time, _ in solve.plans] + [solve.end_s]
            hours = [cost[0] / 3600 for _, cost in [*solve.plans, solve.plans[-1]]]
            axes.step(times, hours, where="post", color=colour, linestyle=dashes, marker="o", markevery=[0])
            if solve.proof_s:
                axes.plot(times[-1], hours[-1], marker="*", markersize=13, color=colour)
        if seeds:
            lacking = "" if any(solve.plans for solve in seeds) else _NO_PLAN.get(seeds[0].outcome, "no plan")
            axes.plot(
                [], [], color=colour, linestyle=dashes, label=f"{engine}: {lacking}" if lacking else engine
            )
    axes.set(
        title=case.removesuffix("-total_delay"), xscale="log", xlabel="Seconds", ylabel="Total delay (hours)"
    )
    axes.set_xlim(0.003, 1.5 * max(solve.limit_s for solve in solves))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.margins(y=0.15)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)
    axes.legend(fontsize=9, frameon=False, loc="best")
