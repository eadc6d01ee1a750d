"""How a solve ends, and what it reports on the way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.options import Tier
from app.railway.plan_in_force import PlanInForce
from app.railway.problem import Problem
from app.railway.timetable import Paths

Outcome = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class CheckedPlan:
    """A tidied plan that has passed the rule checker for `problem`."""

    problem: Problem
    paths: Paths
    metrics: Metrics
    revision: int

    def in_force(self) -> PlanInForce:
        """What a job that replans from this one needs of it."""
        return PlanInForce(self.problem.now, self.paths, self.problem.first_orders(self.paths))


@dataclass(frozen=True)
class Progress:
    """A better plan or a better bound. The plan is new if its revision is."""

    plan: CheckedPlan | None
    bounds: Mapping[Tier, int]
    elapsed_s: float


class Remedy(Document):
    """Job fields that replace the job's own. Sent back as they are, they give a plan."""

    admit: tuple[str, ...]
    retrack_passenger: bool
    recovery_s: int | None
    arrival_window_s: int | None


class Diagnosis(Document):
    """Why no plan exists, and the smallest change of job options that gives one."""

    trains: tuple[str, ...] = Field(description="The trains that cannot all be placed.")
    reasons: tuple[Notice, ...]
    remedy: Remedy | None = Field(description="Null if none exists or none was found; `reasons` says which.")
    remedy_proven: bool = Field(description="Whether no smaller remedy exists or, without one, none at all.")


class ModelSize(Document):
    variables: int
    constraints: int


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    interrupted: tuple[str, ...]
    plan: CheckedPlan | None
    bounds: Mapping[Tier, int]
    first_plan_s: float | None
    solve_s: float
    diagnosis: Diagnosis | None = None
    # The plan under the diagnosis's remedy; its problem has the remedy's options.
    fallback: CheckedPlan | None = None
    model_size: ModelSize | None = None
    # For a deterministic job, whether its work was done before the clock or a user stopped it.
    reproducible: bool | None = None
