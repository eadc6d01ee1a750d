"""Checking a plan that a dispatcher has edited."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self
from zoneinfo import ZoneInfo

from fastapi import APIRouter
from pydantic import ConfigDict, Field, model_validator

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError
from app.jobs.documents import Question, ResourceId
from app.jobs.submission import resolve
from app.railway.checker import check
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.metrics import Metrics, measure
from app.railway.network import Network
from app.railway.notice import Notice
from app.railway.options import JobOptions
from app.railway.plan_document import PlanTrain, read_paths
from app.railway.request import Request, build_problem
from app.railway.timetable import Timetable, TimetableSource

router = APIRouter(prefix="/v1", tags=["checks"])


class EditedPlan(Document):
    """A plan as it was read, and then edited. Only its trains count."""

    model_config = ConfigDict(extra="ignore")

    trains: tuple[PlanTrain, ...]


class CheckRequest(Question):
    """A plan, with the fields of the job that it is to answer, or with that job's id."""

    timetable_id: ResourceId | None = Field(None, description="Required without `job_id`.")  # type: ignore[assignment]
    job_id: ResourceId | None = Field(
        None, description="Check against this job's timetable, closures and options; options given here win."
    )
    trains: tuple[PlanTrain, ...] | None = Field(
        None, description="As in a plan: the trains that differ from the timetable."
    )
    plan: EditedPlan | None = Field(None, description="The whole plan, in place of `trains`.")

    @model_validator(mode="after")
    def _has_one_plan(self) -> Self:
        if (self.trains is None) == (self.plan is None):
            raise ValueError("give either `trains` or `plan`")
        return self


class CheckResult(Document):
    valid: bool
    violations: list[Notice] = Field(description="The `code` of each is the name of the rule that it breaks.")
    metrics: Metrics | None = Field(description="Null if some train's calls make no path.")


@router.post("/checks")
def check_plan(edited: CheckRequest, service: ServiceDep) -> CheckResult:
    """The violations and metrics of a plan. Nothing is stored."""
    request = _of_job(service, edited.job_id, edited) if edited.job_id else _of_fields(service, edited)
    trains = edited.plan.trains if edited.plan else edited.trains or ()
    problem = build_problem(
        replace(request, source=_Including(request.source, {train.id for train in trains}))
    )
    paths = read_paths(problem.all_trains, trains)
    violations = check(problem, paths)
    measurable = all(violation.code != "malformed_path" for violation in violations)
    return CheckResult(
        valid=not violations, violations=violations, metrics=measure(problem, paths) if measurable else None
    )


def _of_fields(service: Service, edited: CheckRequest) -> Request:
    if edited.timetable_id is None:
        message = "Give `timetable_id` with `closure_ids` or `closures`, or a `job_id`."
        raise InputError(Fault(code="missing_field", message=message, field="timetable_id"))
    with service.database.begin() as session:
        request = resolve(session, service.timetables, edited)
    return replace(request, source=service.timetable(edited.timetable_id))


def _of_job(service: Service, job_id: str, edited: CheckRequest) -> Request:
    for field in ("timetable_id", "closure_ids", "closures", "base_job_id"):
        if getattr(edited, field):
            message = f"{field}: leave it out with `job_id`, as the job has its own."
            raise InputError(Fault(code="bad_value", message=message, field=field))
    try:
        request = lookup.job_request(service, job_id)
    except ApiError as error:
        raise InputError(
            Fault(code="unknown_job", message=f"job_id: {error.detail}", field="job_id")
        ) from None
    given = {name: getattr(edited, name) for name in edited.model_fields_set & JobOptions.model_fields.keys()}
    return replace(request, options=request.options.model_copy(update=given))


@dataclass(frozen=True)
class _Including:
    """A source whose excerpts have the edited trains, even those that arrived long before `now`."""

    source: TimetableSource
    trains: set[str]

    @property
    def zone(self) -> ZoneInfo:
        return self.source.zone

    @property
    def network(self) -> Network:
        return self.source.network

    def excerpt(self, start: int, end: int | None, also: Collection[str]) -> Timetable:
        return self.source.excerpt(start, end, {*also, *self.trains})
