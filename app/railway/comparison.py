"""Plans for several reopening times, side by side."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from pydantic import Field

from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.orders.obstacles import closure_message
from app.railway.orders.time_orders import wait_message
from app.railway.plan_document import Order, PlanDocument, UrgentWarnings
from app.railway.result import Outcome
from app.railway.timetable import TimetableSource
from app.railway.wording import Wording

_WAITS = ("hold_at_origin", "hold", "wait_on_line")


@dataclass(frozen=True)
class Reopening:
    """How the job for one reopening time ended. Its `outcome` is None if it has not, or if it failed."""

    end: datetime
    outcome: Outcome | None
    plan: PlanDocument | None


class ReopeningCost(Document):
    end: datetime = Field(description="When the yard reopens.")
    outcome: Outcome | None
    metrics: Metrics | None = Field(description="Null without a plan.")
    warnings: UrgentWarnings = ()
    interrupted_trains: tuple[str, ...] = Field(description="Empty without a plan.")
    further_orders: tuple[Order, ...] = Field(
        description="Its orders that are not among the safe ones as they are."
    )


class Comparison(Document):
    reopenings: tuple[ReopeningCost, ...] = Field(description="Earliest first.")
    safe_orders: tuple[Order, ...] = Field(
        description="Those that every plan gives, as it does all earlier orders for the same train."
    )
    decide_by: datetime | None = Field(
        description="When the plans first differ in their orders. Null if they never do, or one is missing."
    )
    warnings: tuple[Notice, ...]


def compare_plans(reopenings: Sequence[Reopening], source: TimetableSource) -> Comparison:
    """The plans must be of one timetable and one `now`."""
    reopenings = sorted(reopenings, key=lambda it: it.end.timestamp())
    plans = [it.plan for it in reopenings if it.plan is not None]
    missing = tuple(_no_plan(it) for it in reopenings if it.plan is None)
    safe = _safe_orders(plans, source) if plans and not missing else []
    settled = {order.subject() for order in safe if not order.open_ended}
    costs = tuple(_cost(it, settled) for it in reopenings)
    # An open-ended wait is common ground until its earliest end.
    common_until = {order.subject(): order.end for order in safe}
    partings = [common_until.get(it.subject(), it.start) for cost in costs for it in cost.further_orders]
    decide_by = None if missing else min(partings, key=datetime.timestamp, default=None)
    return Comparison(reopenings=costs, safe_orders=tuple(safe), decide_by=decide_by, warnings=missing)


def _cost(reopening: Reopening, settled: set[tuple[str, str, int, str | None, str | None]]) -> ReopeningCost:
    plan = reopening.plan
    return ReopeningCost(
        end=reopening.end,
        outcome=reopening.outcome,
        metrics=plan.metrics if plan else None,
        warnings=plan.urgent_warnings() if plan else (),
        interrupted_trains=plan.interrupted_trains if plan else (),
        further_orders=tuple(it for it in plan.orders if it.subject() not in settled) if plan else (),
    )


def _no_plan(reopening: Reopening) -> Notice:
    advice = (
        "Compare again with its remedy"
        if reopening.outcome == "infeasible"
        else "Wait for it or give it longer"
    )
    message = (
        f"There is no plan for a reopening at {reopening.end.isoformat()}, "
        f"so no order is known to be safe. {advice}, or leave that time out."
    )
    return Notice(code="no_plan", message=message, end=reopening.end)


def _safe_orders(plans: Sequence[PlanDocument], source: TimetableSource) -> list[Order]:
    by_train: dict[str, list[list[Order]]] = defaultdict(lambda: [[] for _ in plans])
    for index, plan in enumerate(plans):
        for order in plan.orders:
            by_train[order.train][index].append(order)
    words = Wording(source, int(plans[0].now.timestamp()))
    trains = {train.id: train for train in plans[0].trains}
    safe = []
    for versions in by_train.values():
        for order in _common_start(versions, words):
            if order.open_ended:
                calls = trains[order.train].calls
                came = calls[order.call].arrival
                there = came is not None and came.timestamp() < plans[0].now.timestamp()
                message = wait_message(order, [call.location for call in calls], words, there=there)
                order = order.model_copy(update={"message": message})
            safe.append(order)
    return sorted(safe, key=lambda order: (order.start.timestamp(), order.train))


def _common_start(orders_by_plan: Sequence[Sequence[Order]], words: Wording) -> Iterator[Order]:
    """One train's orders until the plans part. Later ones count on those that differ, so are not safe."""
    for versions in zip(*orders_by_plan, strict=False):
        first = min(versions, key=lambda order: order.end.timestamp())
        if any((it.subject(), it.terms()) != (first.subject(), first.terms()) for it in versions):
            return
        update: dict[str, object] = {"reasons": tuple(_common_reasons(first, versions, words))}
        if all(it.end.timestamp() == first.end.timestamp() for it in versions):
            yield first.model_copy(update=update)
            continue
        if first.code in _WAITS:
            yield first.model_copy(update=update | {"open_ended": True})
        return


def _common_reasons(first: Order, versions: Sequence[Order], words: Wording) -> Iterator[Notice]:
    """Only what is true whenever the yard reopens."""
    for reason in first.reasons:
        if all(reason in it.reasons for it in versions):
            yield reason
        elif reason.code == "closure" and reason.location:
            closures = [it for order in versions for it in order.reasons if it.code == "closure"]
            ends = [int(it.end.timestamp()) for it in closures if it.location == reason.location and it.end]
            if len(ends) >= len(versions):
                at_origin = first.code == "hold_at_origin" and first.location == reason.location
                message = closure_message(reason.location, min(ends), not at_origin, words, open_ended=True)
                yield reason.model_copy(update={"message": message, "end": words.time(min(ends))})
