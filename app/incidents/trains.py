"""An incident's trains, call by call, as they are now expected to run."""

from pydantic import Field

from app.incidents.record import IncidentRecord
from app.incidents.situation import problem_and_paths, request_now
from app.railway.document import Document
from app.railway.errors import Fault, InputError
from app.railway.network import TrainKind
from app.railway.plan_calls import PlanCall, plan_train
from app.railway.timetable import only_named


class ExpectedTrain(Document):
    id: str
    kind: TrainKind
    length_m: float | None
    interrupted: bool
    cancelled: bool
    calls: tuple[PlanCall, ...] = Field(description="From its last report on, under the orders in force.")
    planned: tuple[PlanCall, ...] = Field(description="As in the timetable.")


def expected_trains(record: IncidentRecord, named: str | None) -> list[ExpectedTrain]:
    """The named train, or else each that is interrupted or off its plan."""
    problem, paths = problem_and_paths(record)
    paths = {**paths, **problem.manual_paths}
    ids = [named] if named else sorted({*paths, *problem.interrupted, *problem.cancelled})
    timetable = only_named(request_now(record).all_trains, ids)
    if named and named not in timetable.trains:
        message = f"train: this timetable has no train {named!r}."
        raise InputError(Fault(code="unknown_train", message=message, field="train", train=named))
    return [
        ExpectedTrain(
            id=train.id,
            kind=train.kind,
            length_m=train.length_m,
            interrupted=train.id in problem.interrupted,
            cancelled=train.id in problem.cancelled,
            calls=plan_train(timetable, train, paths.get(train.id, train.planned)).calls,
            planned=plan_train(timetable, train, train.planned).calls,
        )
        for train in map(timetable.trains.__getitem__, ids)
    ]
