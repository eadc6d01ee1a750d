"""How a solve ends, and what it reports on the way."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, JsonValue

from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.options import JobOptions, Tier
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
        problem = self.problem
        ordered_from, manual = problem.first_orders(self.paths), frozenset(problem.manual_paths)
        admitted = frozenset(problem.admitted | problem.taken(self.paths))
        return PlanInForce(problem.now, self.all_paths, ordered_from, problem.cancelled, manual, admitted)

    @property
    def all_paths(self) -> Paths:
        """With those of the trains that are left to people."""
        trains, manual = self.problem.all_trains.trains, self.problem.manual_paths
        return {
            **self.paths,
            **{train: path for train, path in manual.items() if path != trains[train].planned},
        }


AlternativeCode = Literal["admit", "divert", "wait_on_line", "passenger", "relax", "mixture", "manual"]


class Alternative(Document):
    """A way out, for a job that has no plan or one that blocks the line."""

    code: AlternativeCode
    message: str = Field(
        examples=["Take 364 into Tampere although it is closed. Then no other train is delayed."]
    )
    trains: tuple[str, ...] = Field(description="Those that it makes an exception for.")
    options: dict[str, JsonValue] = Field(
        description="Job fields that, sent in place of the job's, give a plan.", examples=[{"admit": ["364"]}]
    )
    metrics: Metrics
    warnings: tuple[Notice, ...] = Field((), description="Where its plan blocks the line.")
    one_more_siding: Notice | None = Field(
        None, description="Where one more siding would have made it needless, if that was found in time."
    )

    def applied_to(self, options: JobOptions) -> JobOptions:
        return JobOptions.model_validate({**dict(options), **self.options})


@dataclass(frozen=True)
class WayOut:
    """An alternative with its plan, whose problem has the alternative's options."""

    alternative: Alternative
    plan: CheckedPlan


@dataclass(frozen=True)
class Progress:
    """A better plan, a better bound, or one more alternative. The plan is new if its revision is."""

    plan: CheckedPlan | None
    bounds: Mapping[Tier, int]
    elapsed_s: float
    alternatives: tuple[WayOut, ...] = ()
    # Whether it is already proven that there is no plan.
    infeasible: bool = False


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
    # The mildest first.
    alternatives: tuple[WayOut, ...] = ()
    # With `min_gain_s`: whether the orders in force still work, with their times moved by less than a minute.
    orders_still_work: bool | None = None
    # And whether the plan is the one that keeps them so.
    keeps_orders: bool | None = None
