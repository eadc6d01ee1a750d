"""A plan as it is published."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field

from app.railway.conflicts import forecast_conflicts
from app.railway.document import Document
from app.railway.metrics import Metrics
from app.railway.notice import Notice
from app.railway.occupations import Traffic
from app.railway.orders.build import (
    explained_orders,
    in_time_order,
    itineraries_of,
    orders_in_force,
    sidings_taken,
)
from app.railway.orders.changes import OrderChange, order_changes
from app.railway.orders.obstacles import Obstacles
from app.railway.orders.order import Order
from app.railway.orders.releases import release_orders
from app.railway.orders.set_aside import set_aside_orders
from app.railway.orders.warnings import URGENT, Warnings
from app.railway.plan_calls import PlanCall, PlanTrain, plan_train, read_paths
from app.railway.result import CheckedPlan
from app.railway.wording import Wording

__all__ = ["Order", "OrderChange", "PlanCall", "PlanDocument", "PlanTrain", "describe_plan", "read_paths"]

UrgentWarnings = Annotated[
    tuple[Notice, ...],
    Field(
        description="Those of the plan's warnings without which it cannot be judged, such as `line_blocked`."
    ),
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
        description="The conflicts that the plan leaves to people, nearest its own trains first: those of "
        "`manual` trains and, with the scope `closure`, those that the forecast has.",
    )
    ordered_from: dict[str, int] | None = Field(
        None,
        description="For each train with orders, the first of its departures and arrivals that they govern, "
        "counted from 0. A replan reads it.",
    )

    def urgent_warnings(self) -> tuple[Notice, ...]:
        """Those that belong in every summary, since the plan cannot be judged without them."""
        return _urgent(self.warnings, self.orders)


class PlanOutline(BaseModel):
    """A `PlanDocument` without the calls of its trains, which may be hundreds and take long to read."""

    orders: tuple[Order, ...]
    metrics: Metrics
    warnings: tuple[Notice, ...]

    def urgent_warnings(self) -> tuple[Notice, ...]:
        return _urgent(self.warnings, self.orders)


def _urgent(warnings: Sequence[Notice], orders: Sequence[Order]) -> tuple[Notice, ...]:
    urgent = URGENT if orders else (*URGENT, "no_train_interrupted")
    return tuple(it for it in warnings if it.code in urgent)


def describe_plan(checked: CheckedPlan) -> PlanDocument:
    problem, paths, timetable = checked.problem, checked.paths, checked.problem.timetable
    words = Wording(timetable, problem.now)
    traffic = Traffic(timetable, paths)
    itineraries = itineraries_of(problem, paths)
    ordered_from = problem.first_orders(paths)
    orders = explained_orders(itineraries, Obstacles(problem, paths, traffic, words), words)
    orders = in_time_order([*orders, *set_aside_orders(problem, words)])
    changes = None
    if (in_force := problem.in_force) is not None:
        before = itineraries_of(problem, in_force.paths, in_force=True)
        orders = in_time_order([*orders, *release_orders(problem, paths, before, words)])
        changes = order_changes(orders_in_force(problem, words), orders)
    shown, trains = checked.all_paths, problem.all_trains.trains.values()
    changed = (train for train in trains if shown.get(train.id, train.planned) != train.planned)
    return PlanDocument(
        revision=checked.revision,
        now=words.time(problem.now),
        interrupted_trains=tuple(problem.interrupted),
        trains=tuple(plan_train(timetable, train, shown[train.id]) for train in changed),
        orders=orders,
        sidings=sidings_taken(itineraries, words),
        changes=changes,
        metrics=checked.metrics,
        warnings=Warnings(problem, paths, itineraries, traffic, words).all(),
        forecast_conflicts=tuple(forecast_conflicts(problem, shown, ordered_from)),
        ordered_from=ordered_from,
    )
