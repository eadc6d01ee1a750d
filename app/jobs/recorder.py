"""What one attempt writes to its job. Nothing is written once the job has ended or gone to another worker."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from sqlalchemy.orm import Session

from app.jobs import lifecycle
from app.jobs.documents import JobError
from app.railway.errors import InputError
from app.railway.options import Tier
from app.railway.plan_document import PlanDocument, describe_plan
from app.railway.result import CheckedPlan, Progress, Result, WayOut
from app.store import jobs
from app.store.database import OUTAGE, Database
from app.store.encoding import encode_plan
from app.store.tables import AlternativeRow, JobRow

# How long to wait for the database with an answer in hand. After that, the job is found and tried again.
PATIENCE_S = 4

Write = Callable[[Session, JobRow], None]


class Recorder:
    def __init__(self, database: Database, job: JobRow, ticket: int, *, afresh: bool) -> None:
        """`job` is the row as this attempt took it, with the best plan of the earlier ones."""
        self._database, self._taken, self._ticket = database, job, ticket
        self._stored_revision = 0
        # None until this attempt has replaced those of the earlier ones.
        self._stored_alternatives: tuple[WayOut, ...] | None = (
            None if job.findings.get("alternative_count") else ()
        )
        # The engine counts the earlier attempts' time too, unless this one starts afresh.
        self._lost_s = job.spent_s if afresh else 0

    def progress(self, progress: Progress) -> None:
        plan = progress.plan
        store_plan = self._plan_writer(plan, progress.elapsed_s) if plan and self._gain(plan) > 0 else None
        store_alternatives = self._alternatives_writer(progress.alternatives, progress.elapsed_s)

        def write(session: Session, job: JobRow) -> None:
            job.spent_s = self._lost_s + progress.elapsed_s
            job.proven_infeasible = progress.infeasible
            lifecycle.note(job, bounds=self._bounds(progress.bounds, plan))
            if store_plan:
                store_plan(session, job)
            store_alternatives(session, job)

        self._write(write)
        self._stored_alternatives = progress.alternatives
        if plan and store_plan:
            self._stored_revision = plan.revision

    def result(self, result: Result, *, suspended: bool) -> None:
        """End the job with its result or, if the solve was cut short for another's sake, hand it back."""
        plan = result.plan
        wanted = plan and (self._gain(plan) >= 0 or result.reproducible)
        store_plan = self._plan_writer(plan, result.solve_s) if plan and wanted else None
        store_alternatives = self._alternatives_writer(result.alternatives, result.solve_s)
        fallback = (
            _encoded(it, describe_plan(replace(it, revision=1))) if (it := result.fallback) else (None, None)
        )

        def write(session: Session, job: JobRow) -> None:
            first_plan_s = self._taken.findings.get("first_plan_s") or result.first_plan_s
            stands_alone = result.reproducible or result.outcome == "infeasible"
            bounds = dict(result.bounds) if stands_alone else self._bounds(result.bounds, plan)
            lifecycle.note(job, bounds=bounds, first_plan_s=first_plan_s)
            if store_plan:
                store_plan(session, job)
            store_alternatives(session, job)
            if suspended and result.outcome != "optimal":
                job.spent_s = self._lost_s + result.solve_s
                lifecycle.hand_back(session, job)
                return
            job.fallback_paths, job.fallback_document = fallback
            _note_result(job, result)
            lifecycle.end(session, job, "done")

        self._insist(write)

    def refusal(self, error: InputError) -> None:
        def write(session: Session, job: JobRow) -> None:
            lifecycle.note(
                job, error=JobError(code="invalid_input", message=str(error), faults=(*error.faults,))
            )
            lifecycle.end(session, job, "failed")

        self._insist(write)

    def _gain(self, plan: CheckedPlan) -> int:
        """1, 0 or -1 as a plan is better than that of the earlier attempts, as good, or worse."""
        inherited = self._taken.findings.get("metrics")
        if inherited is None:
            return 1
        ours = [getattr(plan.metrics, tier) for tier in plan.problem.tiers]
        theirs = [inherited[tier] for tier in plan.problem.tiers]
        return (ours < theirs) - (ours > theirs)

    def _bounds(self, found: Mapping[Tier, int], plan: CheckedPlan | None) -> dict[Tier, int]:
        """With what the earlier attempts proved. A tier's bound holds while no tier before it costs more."""
        inherited, metrics = self._taken.findings["bounds"], self._taken.findings.get("metrics")
        bounds = dict(found)
        for tier in found:
            bounds[tier] = max(found[tier], inherited.get(tier, 0))
            if plan and metrics and getattr(plan.metrics, tier) > metrics[tier]:
                break
        return bounds

    def _plan_writer(self, plan: CheckedPlan, elapsed_s: float) -> Write | None:
        """The slow part is done here, before the job's row is locked."""
        if plan.revision == self._stored_revision:
            return None
        revision = self._taken.revision + plan.revision
        described = describe_plan(replace(plan, revision=revision))
        paths, document = _encoded(plan, described)

        def write(session: Session, job: JobRow) -> None:
            job.revision, job.plan_paths, job.plan_document = revision, paths, document
            lifecycle.note(
                job,
                metrics=plan.metrics,
                warnings=described.urgent_warnings(),
                interrupted_trains=list(plan.problem.interrupted),
                first_plan_s=job.findings.get("first_plan_s") or elapsed_s,
            )
            lifecycle.record(session, job, "plan", elapsed_s)

        return write

    def _alternatives_writer(self, offered: tuple[WayOut, ...], elapsed_s: float) -> Write:
        stored = self._stored_alternatives
        # The list only grows, unless a plan makes it needless.
        kept = sum(ours is theirs for ours, theirs in zip(stored or (), offered, strict=False))
        fresh = [(it.alternative, _encoded(it.plan, describe_plan(it.plan))) for it in offered[kept:]]

        def write(session: Session, job: JobRow) -> None:
            if stored is not None and kept == len(stored) == len(offered):
                return
            jobs.drop_alternatives(session, job.id, kept)
            for position, (alternative, (paths, document)) in enumerate(fresh, kept):
                described = alternative.model_dump(mode="json")
                session.add(
                    AlternativeRow(
                        job_id=job.id,
                        position=position,
                        document=described,
                        plan_paths=paths,
                        plan_document=document,
                    )
                )
            lifecycle.note(job, alternative_count=len(offered))
            if fresh:
                lifecycle.record(session, job, "alternative", elapsed_s)

        return write

    def _write(self, write: Write) -> None:
        with self._database.begin() as session:
            if job := lifecycle.held(session, self._taken.id, self._ticket):
                write(session, job)

    def _insist(self, write: Write) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                return self._write(write)
            except OUTAGE:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)


def _encoded(plan: CheckedPlan, document: PlanDocument) -> tuple[bytes, bytes]:
    return encode_plan(plan.in_force()), document.model_dump_json().encode()


def _note_result(job: JobRow, result: Result) -> None:
    lifecycle.note(
        job,
        # An attempt that is stopped at once still has the plan of the one before.
        outcome="feasible" if result.outcome == "unknown" and job.revision else result.outcome,
        interrupted_trains=result.interrupted,
        solve_s=result.solve_s,
        diagnosis=result.diagnosis,
        orders_still_work=result.orders_still_work,
        keeps_orders=result.keeps_orders,
        model_size=result.model_size,
        reproducible=result.reproducible,
    )
