"""The rules between trains: separation on each track, and arrivals at the yard."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise

from ortools.sat.python import cp_model

from app.railway.closure import ClosedPeriod
from app.railway.network import Segment
from benchmarks.plain.variables import Stay, TrainVariables

_Way = Sequence[cp_model.BoundedLinearExpression | bool]


def separate(model: cp_model.CpModel, trains: Sequence[TrainVariables], horizon_s: int) -> None:
    on_track: dict[tuple[int, str, str | None], list[Stay]] = defaultdict(list)
    for train in trains:
        for occupation, choices in enumerate(train.tracks):
            place = train.place(occupation)
            ends_s = train.latest[occupation + 1] + place.headway_s
            if ends_s > 0 and train.earliest[occupation] < horizon_s + place.headway_s:
                for track, chosen in choices.items():
                    on_track[occupation % 2, place.id, track].append(Stay(train, occupation, chosen))
    for (_, _, track), stays in on_track.items():
        if not all(stay.fixed for stay in stays):
            _separate_track(model, track, stays)


def _separate_track(model: cp_model.CpModel, track: str | None, stays: Sequence[Stay]) -> None:
    place = stays[0].train.place(stays[0].occupation)
    headway_s, blocks = place.headway_s, place.blocks if isinstance(place, Segment) else 1
    planned = sorted(stay.planned for stay in stays if _is_planned_track(stay, track))
    inherited = any(later[0] < earlier[1] + headway_s for earlier, later in pairwise(planned))
    passes_twice = len({stay.train for stay in stays}) < len(stays)
    if blocks == 1 and not inherited and not passes_twice:
        model.add_no_overlap(_intervals(model, stays, headway_s))
        return
    # An interval knows nothing of following, nor of conflicts that may stay: these need their pairs.
    if blocks > 1:
        model.add_cumulative(_intervals(model, stays, headway_s), [1] * len(stays), blocks)
    for one, other in combinations(stays, 2):
        meet = max(one.window[0], other.window[0]) < min(one.window[1], other.window[1]) + headway_s
        if meet and one.train is not other.train and not (one.fixed and other.fixed):
            _one_of(model, _ways_apart(one, other, track, headway_s, blocks), [one.chosen, other.chosen])


def _is_planned_track(stay: Stay, track: str | None) -> bool:
    return stay.train.train.planned.tracks[stay.occupation] == track


def _intervals(model: cp_model.CpModel, stays: Sequence[Stay], headway_s: int) -> list[cp_model.IntervalVar]:
    intervals = []
    for stay in stays:
        span = stay.entry, stay.train.lengths[stay.occupation] + headway_s, stay.exit + headway_s
        if stay.chosen is True:
            intervals.append(model.new_interval_var(*span, ""))
        else:
            intervals.append(model.new_optional_interval_var(*span, stay.chosen, ""))
    return intervals


def _ways_apart(one: Stay, other: Stay, track: str | None, headway_s: int, blocks: int) -> list[_Way]:
    ways: list[_Way] = [[other.entry >= one.exit + headway_s], [one.entry >= other.exit + headway_s]]
    if all(stay.occupation < stay.train.count for stay in (one, other)):
        first, second = sorted((one, other), key=lambda stay: stay.planned[1])
        apart_s = min(headway_s, second.planned[1] - first.planned[1])
        return [*ways, [second.exit >= first.exit + apart_s if apart_s else True]]
    if (
        blocks > 1
        and len({stay.train.train.planned.route[stay.occupation // 2] for stay in (one, other)}) == 1
    ):
        for first, second in ((one, other), (other, one)):
            ways.append([second.entry >= first.entry + headway_s, second.exit >= first.exit + headway_s])
    overlap = max(one.planned[0], other.planned[0]) < min(one.planned[1], other.planned[1]) + headway_s
    if overlap and _is_planned_track(one, track) and _is_planned_track(other, track):
        ways.append([s.train.lateness(s.occupation + end) == 0 for s in (one, other) for end in (0, 1)])
    return ways


def _one_of(
    model: cp_model.CpModel, ways: Sequence[_Way], provided: Sequence[cp_model.IntVar | bool] = ()
) -> None:
    literals = []
    for way in ways:
        if not any(condition is False for condition in way):
            literals.append(model.new_bool_var(""))
            for condition in way:
                model.add(condition).only_enforce_if(literals[-1])
    model.add_bool_or([*literals, *(~literal for literal in provided if literal is not True)])


def close_yard(model: cp_model.CpModel, trains: Sequence[TrainVariables], closure: ClosedPeriod) -> None:
    problem, gap_s = trains[0].problem, closure.arrival_gap_s
    start, end = closure.start - problem.now, closure.end - problem.now
    ending = [t for t in trains if t.train.kind == "freight" and t.train.planned.route[-1] == closure.yard]
    for train in ending:
        stopped = train.train.id not in problem.options.admit and not problem.past[train.train.id].arrived
        if stopped and train.earliest[-1] < end:
            _one_of(model, [[train.times[-1] < start], [train.times[-1] >= end]])
    if not gap_s:
        return
    # Interrupted trains are never exempt from the gap, and their queue bounds the delay better than pairs do.
    model.add_no_overlap(
        [model.new_fixed_size_interval_var(t.times[-1], gap_s, "") for t in ending if t.interrupted]
    )
    for one, other in combinations((train for train in ending if train.latest[-1] >= end), 2):
        ours, theirs = one.times[-1], other.times[-1]
        near = max(one.earliest[-1], other.earliest[-1]) < min(one.latest[-1], other.latest[-1]) + gap_s
        if near and not (one.interrupted and other.interrupted):
            ways: list[_Way] = [[ours >= theirs + gap_s], [theirs >= ours + gap_s]]
            ways += [[train.times[-1] < end] for train in (one, other) if train.earliest[-1] < end]
            if abs(one.train.planned.times[-1] - other.train.planned.times[-1]) < gap_s:
                ways.append([one.lateness(-1) == 0, other.lateness(-1) == 0])
            _one_of(model, ways)
