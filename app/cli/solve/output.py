"""A solve's answer: as JSON, with the field names of a job in the API, and for a person at a terminal."""

import json
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from app.cli.job_flags import flag_of
from app.formats.orders import notice_lines, order_lines, plan_lines, urgent_lines, wrapped
from app.railway.clock import spoken
from app.railway.closure import Closure
from app.railway.comparison import Comparison, Reopening, compare_plans
from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.options import TIERS, JobOptions, Objective, Tier
from app.railway.plan_document import PlanDocument, UrgentWarnings, describe_plan
from app.railway.request import Request
from app.railway.result import Alternative, Diagnosis, ModelSize, Outcome, Remedy, Result
from app.railway.timetable import TimetableSource
from app.railway.wording import duration


class AlternativeWithPlan(Alternative):
    plan: PlanDocument


class SolveAnswer(Document):
    outcome: Outcome
    objective: Objective
    closures: tuple[Closure, ...]
    interrupted_trains: tuple[str, ...]
    metrics: Metrics | None
    warnings: UrgentWarnings
    bounds: dict[Tier, int]
    first_plan_s: float | None
    solve_s: float
    diagnosis: Diagnosis | None
    model_size: ModelSize | None
    reproducible: bool | None
    plan: PlanDocument | None
    fallback: PlanDocument | None
    alternatives: tuple[AlternativeWithPlan, ...]
    alternative_count: int
    orders_still_work: bool | None
    keeps_orders: bool | None


class ComparedAnswers(Comparison):
    # One for each reopening, earliest first.
    jobs: tuple[SolveAnswer, ...]


def answer_of(request: Request, result: Result) -> SolveAnswer:
    plan = describe_plan(result.plan) if result.plan else None
    return SolveAnswer(
        outcome=result.outcome,
        objective=request.options.objective,
        closures=request.closures,
        interrupted_trains=result.interrupted,
        metrics=result.plan.metrics if result.plan else None,
        warnings=plan.urgent_warnings() if plan else (),
        bounds=dict(result.bounds),
        first_plan_s=result.first_plan_s,
        solve_s=result.solve_s,
        diagnosis=result.diagnosis,
        model_size=result.model_size,
        reproducible=result.reproducible,
        plan=plan,
        fallback=describe_plan(result.fallback) if result.fallback else None,
        alternatives=tuple(
            AlternativeWithPlan(**dict(it.alternative), plan=describe_plan(it.plan))
            for it in result.alternatives
        ),
        alternative_count=len(result.alternatives),
        keeps_orders=result.keeps_orders,
        orders_still_work=result.orders_still_work,
    )


def compared(answers: Sequence[SolveAnswer], source: TimetableSource) -> ComparedAnswers:
    """The answers differ in the end of their first closure."""
    jobs = sorted(answers, key=lambda answer: answer.closures[0].end.timestamp())
    comparison = compare_plans(
        [Reopening(job.closures[0].end, job.outcome, job.plan) for job in jobs], source
    )
    return ComparedAnswers(**dict(comparison), jobs=tuple(jobs))


_OUTCOMES = {
    "optimal": "the best plan there is",
    "feasible": "a plan that keeps every rule, not proven the best",
    "infeasible": "no plan keeps the rules asked for",
    "unknown": "no plan was found in the time, though there may be one. Give it a longer --time-limit-s",
}
_SCOPE_ADVICE = (
    "With positions, this tried to keep every freight train in the network clear of all others. "
    "To deal only with what the closure causes, as real traffic needs, add --scope closure."
)
_METRICS = ("deviation_s", "interrupted_delay_s", "total_delay_s", "transport_time_s", "line_wait_s")


@dataclass(frozen=True)
class TextReport:
    zone: ZoneInfo
    options: JobOptions
    width: int | None

    def answer(self, answer: SolveAnswer) -> Iterator[str]:
        for closure in answer.closures:
            period = f"from {self._time(closure.start)} until {self._time(closure.end, closure.start)}"
            what = "arrivals and departures" if closure.affects == "both" else closure.affects
            yield from self._text(f"{closure.yard} is closed to {what} {period}.")
        yield from self._text(f"Interrupted trains: {', '.join(answer.interrupted_trains) or 'none'}")
        yield ""
        if answer.plan:
            yield from ("Orders", *plan_lines(answer.plan, self.width))
            yield from self._metrics(answer.plan.metrics, answer)
        if answer.diagnosis:
            yield from self._diagnosis(answer.diagnosis)
        if answer.fallback:
            yield from (
                "",
                "Fallback: the orders under that remedy",
                *plan_lines(answer.fallback, self.width),
            )
            yield from self._metrics(answer.fallback.metrics, None)
        yield from self._alternatives(answer)
        first = f"first plan in {answer.first_plan_s:.1f} s, " if answer.first_plan_s is not None else ""
        yield ""
        doubted = any(warning.code == "no_train_interrupted" for warning in answer.warnings)
        meaning = "nothing to plan, so check the closure" if doubted else _OUTCOMES[answer.outcome]
        yield from self._text(f"Outcome: {answer.outcome} ({first}{answer.solve_s:.1f} s in all): {meaning}.")
        yield from urgent_lines(answer.warnings[:1], self.width)
        if self.options.positions and self.options.scope == "network":
            yield from self._text(_SCOPE_ADVICE)

    def comparison(self, comparison: ComparedAnswers) -> Iterator[str]:
        start, tiers = comparison.jobs[0].closures[0].start, TIERS[self.options.objective]
        yield f"{'Reopening':<22}{'Outcome':<12}{'Interrupted':>12}" + "".join(f"{t:>22}" for t in tiers)
        for job in comparison.jobs:
            values = "".join(f"{getattr(job.metrics, tier, '-'):>22}" for tier in tiers)
            end = self._time(job.closures[0].end, start)
            yield f"{end:<22}{job.outcome:<12}{len(job.interrupted_trains):>12}{values}"
        yield from ("", "Safe to give now, whenever the yard reopens")
        yield from (
            order_lines(comparison.safe_orders, self.width) if comparison.safe_orders else ["     None."]
        )
        if comparison.decide_by:
            yield from ("", f"Decide by {self._time(comparison.decide_by, start)}, when the plans part.")
        for cost, job in zip(comparison.reopenings, comparison.jobs, strict=True):
            yield from ("", f"If it reopens at {self._time(cost.end, start)}")
            yield from urgent_lines(cost.warnings, self.width)
            yield from order_lines(cost.further_orders, self.width)
            yield from self._diagnosis(job.diagnosis) if job.diagnosis else ()
            yield from self._alternatives(job)
        leaned_on = {it.message: it for job in comparison.jobs if job.plan for it in job.plan.warnings}
        yield from notice_lines("Warnings", [*comparison.warnings, *leaned_on.values()], self.width)

    def _alternatives(self, answer: SolveAnswer) -> Iterator[str]:
        if answer.alternatives:
            title = "Ways to keep the line clear" if answer.plan else "Ways out"
            yield from ("", f"{title}, the mildest first. For the orders of one, add its flag.")
        for number, alternative in enumerate(answer.alternatives, 1):
            yield from wrapped(alternative.message, self.width, f"{number:3}. ")
            delay = duration(alternative.metrics.total_delay_s)
            yield from wrapped(f"Delay in all: {delay}.", self.width, " " * 7)
            yield f"{' ' * 7}--alternative {shlex.quote(json.dumps(alternative.options, ensure_ascii=False))}"

    def _diagnosis(self, diagnosis: Diagnosis) -> Iterator[str]:
        trains = (
            f" These trains cannot all be placed: {', '.join(diagnosis.trains)}" if diagnosis.trains else ""
        )
        yield from self._text(f"No plan exists.{trains}")
        for reason in diagnosis.reasons:
            yield from wrapped(reason.message, self.width, "   - ")
        if diagnosis.remedy:
            proof = "the smallest there is" if diagnosis.remedy_proven else "the smallest that was found"
            yield from ("", f"Remedy ({proof}): {shlex.join(self._flags(diagnosis.remedy))}")

    def _flags(self, remedy: Remedy) -> Iterator[str]:
        for name, value in remedy:
            if value is True:
                yield flag_of(name)
            elif value is not None and value is not False:
                for item in value if isinstance(value, tuple) else (value,):
                    yield from (flag_of(name), str(item))

    def _metrics(self, metrics: Metrics, answer: SolveAnswer | None) -> Iterator[str]:
        yield from ("", "Metrics")
        tiers = TIERS[self.options.objective]
        for name in dict.fromkeys((*tiers, *_METRICS)):
            seconds = getattr(metrics, name)
            bounds: dict[str, int] = (
                {str(tier): bound for tier, bound in answer.bounds.items()} if answer else {}
            )
            bound = f"   lower bound {bounds[name]}" if name in bounds else ""
            yield f"     {name:<20}{seconds:>9}   {seconds // 3600:3} h {seconds % 3600 // 60:02} min{bound}"

    def _text(self, text: str) -> list[str]:
        return wrapped(text, self.width)

    def _time(self, time: datetime, today: datetime | None = None) -> str:
        return spoken(int(time.timestamp()), self.zone, int(today.timestamp()) if today else 0)
