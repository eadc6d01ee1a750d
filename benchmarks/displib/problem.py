"""DISPLIB's problem and solution files, and a check of a solution by DISPLIB's own rules."""

import gzip
import zlib
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError


class RefusedError(Exception):
    """The file is no DISPLIB problem, or one that Yardhold's rules cannot state."""


class _Strict(BaseModel):
    # A field that is not understood could be a rule, so it is refused and not passed over.
    model_config = ConfigDict(extra="forbid", strict=True)


class ResourceUse(_Strict):
    resource: str
    release_time: NonNegativeInt = 0


class Operation(_Strict):
    start_lb: NonNegativeInt = 0
    start_ub: NonNegativeInt | None = None
    min_duration: NonNegativeInt = 0
    resources: tuple[ResourceUse, ...] = ()
    successors: tuple[NonNegativeInt, ...]


class DelayCost(_Strict):
    type: str = "op_delay"
    train: NonNegativeInt
    operation: NonNegativeInt
    threshold: NonNegativeInt = 0
    coeff: NonNegativeInt = 0
    increment: NonNegativeInt = 0


class DisplibProblem(_Strict):
    trains: tuple[tuple[Operation, ...], ...]
    objective: tuple[DelayCost, ...]


class StartEvent(_Strict):
    time: int
    train: int
    operation: int


class DisplibSolution(_Strict):
    objective_value: int
    # In order. Among events of one second, a resource must be left before it is taken.
    events: list[StartEvent]


def read_problem(file: Path) -> DisplibProblem:
    """Read JSON, gzipped or not. Raises RefusedError."""
    try:
        data = file.read_bytes()
        return DisplibProblem.model_validate_json(gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data)
    except (OSError, EOFError, zlib.error) as error:
        raise RefusedError(f"it cannot be read: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the file"
        raise RefusedError(f"it is not a DISPLIB problem ({where}: {first['msg']})") from None


def objective_value(problem: DisplibProblem, events: Sequence[StartEvent]) -> int:
    starts = {(event.train, event.operation): event.time for event in events}
    return sum(
        cost.coeff * (start - cost.threshold) + cost.increment
        for cost in problem.objective
        if (start := starts.get((cost.train, cost.operation), -1)) >= cost.threshold
    )


def first_violation(problem: DisplibProblem, events: Sequence[StartEvent]) -> str | None:
    """Replay the events, and say which is the first to break a rule."""
    latest: dict[int, StartEvent] = {}
    # By resource, its last user and when that releases it; None while it is still in use.
    held: dict[str, tuple[int, int | None]] = {}
    for index, event in enumerate(events):
        operation = problem.trains[event.train][event.operation]
        if index and event.time < events[index - 1].time:
            return f"{event} is out of order"
        if event.time < operation.start_lb or (
            operation.start_ub is not None and event.time > operation.start_ub
        ):
            return f"{event} is outside its bounds"
        if (before := latest.get(event.train)) is not None:
            ended = problem.trains[event.train][before.operation]
            if event.operation not in ended.successors or event.time < before.time + ended.min_duration:
                return f"{event} cannot follow {before}"
            held |= {use.resource: (event.train, event.time + use.release_time) for use in ended.resources}
        elif event.operation:
            return f"{event} is not its train's first operation"
        for use in operation.resources:
            user, free_at = held.get(use.resource, (event.train, 0))
            if user != event.train and (free_at is None or event.time < free_at):
                return f"{event} takes {use.resource} from train {user}"
            held[use.resource] = event.train, None
        latest[event.train] = event
    for train, operations in enumerate(problem.trains):
        if train not in latest or latest[train].operation != len(operations) - 1:
            return f"train {train} does not reach its last operation"
    return None
