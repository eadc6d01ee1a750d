"""A plan as it is published."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from app.railway.conflicts import forecast_conflicts
from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.occupations import Traffic
from app.railway.orders.build import explained_orders, itineraries_of, orders_without_reasons, sidings_taken
from app.railway.orders.changes import OrderChange, order_changes
from app.railway.orders.obstacles import Obstacles
from app.railway.orders.order import Order
from app.railway.orders.warnings import URGENT, Warnings
from app.railway.plan_calls import PlanCall, PlanTrain, plan_train, read_paths
from app.railway.result import CheckedPlan
from app.railway.wording import Wording

__all__ = ["Order", "OrderChange", "PlanCall", "PlanDocument", "PlanTrain", "describe_plan", "read_paths"]

UrgentWarnings = Annotated[
    tuple[Notice, ...],
    Field(description="The plan's `line_blocked` and `too_late_to_stop` warnings. The plan has the others."),
]


class PlanDocument(Document):
    """Where each train waits and when it moves on."""

    revision: int = Field(description="Rises with each better plan of a job.", examples=[3])
    now: datetime = Field(description="When the plan takes effect. Orders run from then on.")
    interrupted_trains: tuple[str, ...]
    trains: tuple[PlanTrain, ...] = Field(description="Only those that differ from the stored timetable.")
    orders: tuple[Order, ...] = Field(description="What a dispatcher must do, in time order.")
    sidings: tuple[Notice, ...] = Field(description="Each stay of a held train on a siding, in time order.")
    changes: tuple[OrderChange, ...] | None = Field(
        description="How the orders differ from those of the plan in force. Null without a base job."
    )
    metrics: Metrics
    warnings: tuple[Notice, ...] = Field(description="What the plan leans on, the gravest first.")
    forecast_conflicts: tuple[Notice, ...] = Field(
        (),
        description="With the scope `closure`: conflicts that the forecast has and that the plan leaves to "
        "the ordinary dispatchers, nearest its own trains first.",
    )
    ordered_from: dict[str, int] | None = Field(
        None,
        description="For each train with orders, the first of its departures and arrivals that they govern, "
        "counted from 0. A replan reads it.",
    )

    def urgent_warnings(self) -> tuple[Notice, ...]:
        """Those that belong in every summary, since the plan cannot be judged without them."""
        return tuple(it for it in self.warnings if it.code in URGENT)


def describe_plan(checked: CheckedPlan) -> PlanDocument:
    problem, paths, timetable = checked.problem, checked.paths, checked.problem.timetable
    words = Wording(timetable, problem.now)
    traffic = Traffic(timetable, paths)
    itineraries = itineraries_of(problem, paths)
    ordered_from = problem.first_orders(paths)
    orders = explained_orders(itineraries, Obstacles(problem, paths, traffic, words), words)
    changes = None
    if problem.in_force is not None:
        previous = orders_without_reasons(
            itineraries_of(problem, problem.in_force.paths, in_force=True), words
        )
        changes = order_changes(previous, orders)
    changed = (train for train in timetable.trains.values() if problem.path(paths, train.id) != train.planned)
    return PlanDocument(
        revision=checked.revision,
        now=words.time(problem.now),
        interrupted_trains=tuple(problem.interrupted),
        trains=tuple(plan_train(timetable, train, paths[train.id]) for train in changed),
        orders=orders,
        sidings=sidings_taken(itineraries, words),
        changes=changes,
        metrics=checked.metrics,
        warnings=Warnings(problem, paths, itineraries, traffic, words).all(),
        forecast_conflicts=tuple(forecast_conflicts(problem, paths, ordered_from))
        if problem.closure_scope
        else (),
        ordered_from=ordered_from,
    )
