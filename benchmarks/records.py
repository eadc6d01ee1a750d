"""What one solve or upload measured, and the file that keeps it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

Cost = Sequence[int]


@dataclass
class Measurement:
    """Times are seconds from the call of the engine, or from the submission over HTTP."""

    # An outcome of a job, or `refused`, `overdue`, `crashed` or `invalid`, which `note` explains.
    outcome: str
    end_s: float
    peak_mb: float | None = None
    # Each checked plan's time, and its value in each tier.
    plans: list[tuple[float, Cost]] = field(default_factory=list)
    bounds: Cost = ()
    # For `plain`, its time inside CP-SAT.
    solver_s: float | None = None
    # For an infeasible job, whether it has a remedy and a fallback plan that passes the checker.
    fallback: bool = False
    first_alternative_s: float | None = None
    orders: int | None = None
    note: str = ""
    # The last plan's value by the rules of the benchmark that the case is from, if that is not ours.
    value: int | None = None

    @property
    def first_plan_s(self) -> float | None:
        return self.plans[0][0] if self.plans else None

    @property
    def proof_s(self) -> float | None:
        return self.end_s if self.outcome in ("optimal", "infeasible") else None

    @property
    def cost(self) -> Cost | None:
        return self.plans[-1][1] if self.plans else None

    def cost_at(self, seconds: float) -> Cost | None:
        return next((cost for time, cost in reversed(self.plans) if time <= seconds), None)

    @property
    def gap(self) -> float | None:
        """The largest share by which a tier of the last plan exceeds its proven bound."""
        if self.cost is None:
            return None
        tiers = zip(self.cost, self.bounds, strict=True)
        return max((excess(cost, bound) for cost, bound in tiers), default=0)


def excess(cost: int, reference: int) -> float:
    if reference == 0:
        return float("inf") if cost else 0
    return cost / reference - 1


@dataclass
class Solve(Measurement):
    suite: str = ""
    case: str = ""
    engine: str = ""
    way: str = ""
    seed: int = 0
    limit_s: float = 0
    expect: dict[str, Any] = field(default_factory=dict)

    @property
    def key(self) -> tuple[object, ...]:
        return self.suite, self.case, self.engine, self.way, self.seed


@dataclass
class Upload:
    times: int
    name: str
    trains: int
    body_mb: float
    seconds: float
    # How far the server's peak memory rose above what it used before any of these uploads.
    growth_mb: float | None

    @property
    def key(self) -> tuple[object, ...]:
        return (self.times,)


class Results:
    """One JSON object a line, added as it comes. A later measurement replaces an earlier one of the same."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._file = folder, folder / "results.jsonl"
        if not folder.exists():
            folder.mkdir(parents=True)
            (folder / ".gitignore").write_text("*\n")

    def add(self, record: Solve | Upload) -> None:
        with self._file.open("a") as file:
            print(json.dumps({"kind": type(record).__name__, **asdict(record)}), file=file)

    def solves(self) -> list[Solve]:
        return list({solve.key: solve for solve in (Solve(**row) for row in self._rows("Solve"))}.values())

    def uploads(self) -> list[Upload]:
        return list({one.key: one for one in (Upload(**row) for row in self._rows("Upload"))}.values())

    def _rows(self, kind: str) -> list[dict[str, Any]]:
        lines = self._file.read_text().splitlines() if self._file.exists() else []
        return [row for row in map(json.loads, lines) if row.pop("kind") == kind]
