"""Which cases are solved, by which engines, in which ways and with which seeds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from itertools import product

from benchmarks.cases import Case

SUITES = (
    "table8",
    "stress",
    "national",
    "upload",
    "paper",
    "kouvola",
    "sweep",
    "morning",
    "families",
    "live",
    "stress-live",
    "real-day",
    "displib",
)
ENGINES = ("auto", "milp", "plain")
WAYS = ("alone", "http")
# The cases of the plot. Each has one tier, so its cost is one number.
PLOTTED = (
    "single-4h-total_delay",
    "kouvola-3h-total_delay",
    "generated-double-3h-total_delay",
    "busy-12h-total_delay",
)


@dataclass(frozen=True)
class Trial:
    case: Case
    engine: str
    way: str
    seed: int


@dataclass(frozen=True)
class Selection:
    suites: Sequence[str] = SUITES
    engines: Sequence[str] = ENGINES
    ways: Sequence[str] = WAYS
    seeds: Sequence[int] = (0,)
    # Shell patterns for the cases' names.
    names: Sequence[str] = ("*",)

    def trials(self, cases: Sequence[Case]) -> Iterator[Trial]:
        for case, engine, way, seed in product(cases, self.engines, self.ways, self.seeds):
            named = any(fnmatch(case.name, pattern) for pattern in self.names)
            if case.suite in self.suites and named and _is_possible(case, engine, way):
                yield Trial(case, engine, way, seed)


def _is_possible(case: Case, engine: str, way: str) -> bool:
    if case.suite == "displib":
        return (engine, way) == ("auto", "alone")
    if engine == "plain":
        return way == "alone" and case.suite not in ("morning", "real-day") and "+" not in case.name
    # Its plan in force belongs to no job of the service.
    return way == "alone" or not case.name.endswith("+replanning")


_AUTO, _ALONE, _HTTP = ("auto",), ("alone",), ("http",)
PRESETS: dict[str, Sequence[Selection]] = {
    # Every figure of the targets, and the plot, with what matters most first.
    "quick": (
        Selection(("table8",), _AUTO, WAYS, range(5)),
        Selection(("table8",), ("plain",), _ALONE, range(3)),
        Selection(("stress", "paper", "kouvola", "sweep", "morning", "upload"), _AUTO, _HTTP),
        Selection(("national",), _AUTO, _HTTP, names=("*-deviation",)),
        Selection(("stress", "families"), ENGINES, _ALONE, names=PLOTTED),
        Selection(("table8",), ("milp",), _ALONE, names=("case3-*",)),
        Selection(("real-day", "displib", "live"), _AUTO, _ALONE),
        Selection(("national",), _AUTO, _ALONE, names=("*+levers",)),
        Selection(("stress-live",), _AUTO, _ALONE, names=("*-12h-total_delay+*", "kouvola-3h-deviation+*")),
        Selection(
            ("families",),
            _AUTO,
            _ALONE,
            names=("*-12h-total_delay", "*-double-48h-total_delay", "*-[36]h-deviation"),
        ),
    ),
    "full": (Selection(seeds=range(3)),),
}
