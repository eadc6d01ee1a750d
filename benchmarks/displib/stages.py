"""A train's operations as a sequence of stages, each with a choice of track. Other shapes are refused."""

from dataclasses import dataclass

from app.railway.network import MAX_TRACKS
from benchmarks.displib.problem import DisplibProblem, Operation, RefusedError

# The resources that are alternatives to each other: the tracks of a station, or of a line section.
Tracks = tuple[str, ...]


@dataclass(frozen=True)
class Stage:
    """Operations that differ only in their resource."""

    # By resource, the operation that uses it.
    operations: dict[str, int]
    earliest: int
    min_s: int

    @property
    def tracks(self) -> Tracks:
        return tuple(sorted(self.operations))


@dataclass(frozen=True)
class StagedTrain:
    """A train between its first and last operation, which take no resource."""

    stages: list[Stage]
    # When it could enter each stage, and leave the last, if it were alone.
    free_times: list[int]
    # What each second of a later end costs.
    weight: int


def staged_trains(problem: DisplibProblem) -> list[StagedTrain]:
    """Raises RefusedError, which names the train and what Yardhold's rules lack for it."""
    if not problem.trains:
        raise RefusedError("it has no trains")
    if any(cost.train >= len(problem.trains) for cost in problem.objective):
        raise RefusedError("its objective names a train that it does not have")
    trains = []
    for train, operations in enumerate(problem.trains):
        try:
            stages = _stages(operations)
            times = _free_times(operations, stages)
            trains.append(StagedTrain(stages, times, _weight(problem, train, times[-1])))
        except RefusedError as error:
            raise RefusedError(f"train {train} {error}") from None
    return trains


def _stages(operations: tuple[Operation, ...]) -> list[Stage]:
    for index, operation in enumerate(operations):
        _check_operation(operation, index, len(operations))
    stages = []
    numbers = operations[0].successors if operations else ()
    while numbers and numbers != (len(operations) - 1,):
        first, *others = alike = [operations[number] for number in numbers]
        if any(set(one.successors) != set(first.successors) for one in others):
            raise RefusedError(f"has routes that part for more than one operation, from {numbers[0]}")
        if any((one.start_lb, one.min_duration) != (first.start_lb, first.min_duration) for one in others):
            raise RefusedError(f"has times that depend on the track, at operation {numbers[0]}")
        if len(numbers) >= MAX_TRACKS:
            raise RefusedError(f"has a choice of {MAX_TRACKS} or more tracks, at operation {numbers[0]}")
        by_resource = {one.resources[0].resource: number for one, number in zip(alike, numbers, strict=True)}
        stages.append(Stage(by_resource, first.start_lb, first.min_duration))
        numbers = first.successors
    if not stages:
        raise RefusedError("uses no resource")
    return stages


def _check_operation(operation: Operation, index: int, count: int) -> None:
    is_last = index == count - 1
    if not all(index < successor < count for successor in operation.successors) or not (
        operation.successors or is_last
    ):
        raise RefusedError(f"has no way on from operation {index} to its last")
    if index and operation.start_ub is not None:
        raise RefusedError(f"has a latest start (`start_ub`) at operation {index}")
    if any(use.release_time for use in operation.resources):
        raise RefusedError(f"has a release time at operation {index}")
    if (index == 0 or is_last) and operation.resources:
        raise RefusedError("holds a resource in its first or last operation")
    if 0 < index < count - 1 and len(operation.resources) != 1:
        raise RefusedError(f"holds {len(operation.resources)} resources in operation {index}, and not one")


def _free_times(operations: tuple[Operation, ...], stages: list[Stage]) -> list[int]:
    times = []
    ready = operations[0].start_lb + operations[0].min_duration
    for stage in stages:
        times.append(max(ready, stage.earliest))
        ready = times[-1] + stage.min_s
    return [*times, max(ready, operations[-1].start_lb)]


def _weight(problem: DisplibProblem, train: int, free_end: int) -> int:
    costs = [cost for cost in problem.objective if cost.train == train]
    for cost in costs:
        if cost.type != "op_delay" or cost.increment:
            raise RefusedError("has a cost that is not in proportion to its delay")
        if cost.operation != len(problem.trains[train]) - 1:
            raise RefusedError(f"has a cost at operation {cost.operation}, before its last")
        if cost.threshold > free_end:
            raise RefusedError("may end before the time that its delay counts from")
    return sum(cost.coeff for cost in costs)
