"""What `yardhold solve --json` prints. Its fields have the names that a job has in the API."""

from collections.abc import Sequence

from app.railway.closure import Closure
from app.railway.comparison import Comparison, Reopening, compare_plans
from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.options import Objective, Tier
from app.railway.plan_document import PlanDocument, describe_plan
from app.railway.request import Request
from app.railway.result import Diagnosis, ModelSize, Outcome, Result


class Answer(Document):
    outcome: Outcome
    objective: Objective
    closures: tuple[Closure, ...]
    interrupted_trains: tuple[str, ...]
    metrics: Metrics | None
    bounds: dict[Tier, int]
    first_plan_s: float | None
    solve_s: float
    diagnosis: Diagnosis | None
    model_size: ModelSize | None
    reproducible: bool | None
    plan: PlanDocument | None
    fallback: PlanDocument | None


class ComparedAnswers(Comparison):
    # One for each reopening, earliest first.
    jobs: tuple[Answer, ...]


def answer_of(request: Request, result: Result) -> Answer:
    return Answer(
        outcome=result.outcome,
        objective=request.options.objective,
        closures=request.closures,
        interrupted_trains=result.interrupted,
        metrics=result.plan.metrics if result.plan else None,
        bounds=dict(result.bounds),
        first_plan_s=result.first_plan_s,
        solve_s=result.solve_s,
        diagnosis=result.diagnosis,
        model_size=result.model_size,
        reproducible=result.reproducible,
        plan=describe_plan(result.plan) if result.plan else None,
        fallback=describe_plan(result.fallback) if result.fallback else None,
    )


def compared(answers: Sequence[Answer]) -> ComparedAnswers:
    """The answers differ in the end of their first closure."""
    jobs = sorted(answers, key=lambda answer: answer.closures[0].end.timestamp())
    comparison = compare_plans([Reopening(job.closures[0].end, job.outcome, job.plan) for job in jobs])
    return ComparedAnswers(**dict(comparison), jobs=tuple(jobs))
