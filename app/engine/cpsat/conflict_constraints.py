"""CP-SAT constraints between trains: on a track, in the order of leaving it, and at a yard."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, LiteralT

from app.engine.budget import Budget
from app.engine.cpsat.train_variables import EventVar, OccupationVars, PathVars, in_time, negated
from app.engine.kernel.records import MARKS, NONE, Instance


def _later_by(model: CpModel, *pairs: tuple[EventVar, EventVar], by_s: int) -> LiteralT:
    """True only if, in each pair, the second event is at least so much after the first."""
    if any(second.hi < first.lo + by_s for first, second in pairs):
        return False
    undecided = [(first, second) for first, second in pairs if second.lo < first.hi + by_s]
    if not undecided:
        return True
    holds = model.new_bool_var("")
    for first, second in undecided:
        model.add(second.time - first.time >= by_s).only_enforce_if(holds)
    return holds


def _all_of(model: CpModel, *literals: LiteralT) -> LiteralT:
    if any(literal is False for literal in literals):
        return False
    holds = model.new_bool_var("")
    model.add_bool_and(literals).only_enforce_if(holds)
    return holds


def _one_of(model: CpModel, literals: Iterable[LiteralT]) -> None:
    possible = [literal for literal in literals if literal is not False]
    if not any(literal is True for literal in possible):
        model.add_bool_or(possible)


def can_meet(one: OccupationVars, other: OccupationVars, headway_s: int) -> bool:
    return (
        one.entry.lo < other.exit.hi + headway_s
        and other.entry.lo < one.exit.hi + headway_s
        and one.train != other.train
        and not (one.entered and other.entered)
        and not one.on.keys().isdisjoint(other.on)
    )


def separate(model: CpModel, one: OccupationVars, other: OccupationVars, headway_s: int, blocks: int) -> None:
    """The disjunctive constraint: on a shared track one goes first, or the two share a waiver."""
    following = blocks > 1 and one.forward == other.forward
    ways: list[LiteralT] = []
    for ahead, behind in ((one, other), (other, one)):
        both_ends = [(ahead.entry, behind.entry), (ahead.exit, behind.exit)]
        pairs = both_ends if following else [(ahead.exit, behind.entry)]
        ways.append(_later_by(model, *pairs, by_s=headway_s))
    if one.kept and other.kept and one.marks & other.marks and one.kept.track == other.kept.track:
        near = one.kept.entry < other.kept.exit + headway_s and other.kept.entry < one.kept.exit + headway_s
        ways.append(near and _all_of(model, one.keeps(model), other.keeps(model)))
    for track in sorted(one.on.keys() & other.on.keys()):
        _one_of(model, [negated(one.on[track]), negated(other.on[track]), *ways])


def count_blocks(
    model: CpModel, entering: OccupationVars, others: Sequence[OccupationVars], headway_s: int, blocks: int
) -> None:
    """An entering train finds fewer than `blocks` others present, unless they all share a waiver."""
    for track, on in entering.on.items():
        present: list[tuple[OccupationVars, LiteralT]] = []
        for other in others:
            may_be_first = track in other.on and other.entry.lo <= entering.entry.hi
            if may_be_first and can_meet(entering, other, headway_s):
                there = model.new_bool_var("")
                not_yet = _later_by(model, (entering.entry, other.entry), by_s=1)
                gone = _later_by(model, (other.exit, entering.entry), by_s=headway_s)
                _one_of(model, [there, negated(other.on[track]), not_yet, gone])
                present.append((other, there))
        trains = {other.train: model.new_bool_var("") for other, _ in present}
        if len(trains) < blocks:
            continue
        for other, is_there in present:
            model.add_implication(is_there, trains[other.train])
        waivers = [_waiver(model, entering, present, mark) for mark in MARKS if entering.marks & mark]
        model.add(sum(trains.values()) < blocks).only_enforce_if([on, *map(negated, waivers)])


def _waiver(
    model: CpModel, entering: OccupationVars, present: Sequence[tuple[OccupationVars, LiteralT]], mark: int
) -> LiteralT:
    waived = _all_of(model, entering.keeps(model))
    for other, there in present:
        _one_of(model, [negated(waived), negated(there), other.keeps(model) if other.marks & mark else False])
    return waived


def keep_exit_orders(model: CpModel, instance: Instance, paths: dict[int, list[PathVars]]) -> None:
    """A pair whose leader has left binds the follower root, and is in its openings already."""
    for pair in instance.exit_orders[instance.exit_orders["leader_gone"] == 0]:
        leader_kept = int(pair["leader_kept"]) - instance.now
        follower_kept = int(pair["follower_kept"]) - instance.now
        for ahead, behind in product(paths.get(pair["leader"], ()), paths.get(pair["follower"], ())):
            first, second = (it.events[instance.routings["start"][it.routing] + 1] for it in (ahead, behind))
            applies = [ahead.taken, behind.taken]
            if pair["leader_kept"] != NONE:
                leader_keeps = _within(model, first, leader_kept, leader_kept)
                follower_keeps = _within(model, second, follower_kept, follower_kept)
                applies.append(negated(_all_of(model, leader_keeps, follower_keeps)))
            model.add(second.time - first.time >= int(pair["gap_s"])).only_enforce_if(applies)


class _YardArrival(NamedTuple):
    """A freight train's arrival at a yard with an arrival gap."""

    train: int
    event: EventVar
    happened: bool
    # If one of these is true it needs no gap: it takes another route, or arrives before the reopening.
    free: list[LiteralT]
    planned: int
    marks: int


def space_arrivals(model: CpModel, instance: Instance, paths: Sequence[PathVars], budget: Budget) -> None:
    """From a yard's reopening on, freight trains arrive its gap apart, unless both arrive as planned."""
    for closure in instance.closures[instance.closures["gap_s"] > 0]:
        gap_s = int(closure["gap_s"])
        queue = _yard_arrivals(model, instance, paths, closure["yard"], int(closure["end"]) - instance.now)
        for one, other in in_time(combinations(queue, 2), budget):
            if one.train == other.train or (one.happened and other.happened):
                continue
            orders = ((one.event, other.event), (other.event, one.event))
            ways = [_later_by(model, pair, by_s=gap_s) for pair in orders]
            if one.marks & other.marks and abs(one.planned - other.planned) < gap_s:
                on_time = [_within(model, it.event, it.planned, it.planned) for it in (one, other)]
                ways.append(_all_of(model, *on_time))
            _one_of(model, [*one.free, *other.free, *ways])


def _yard_arrivals(
    model: CpModel, instance: Instance, paths: Sequence[PathVars], yard: int, reopens: int
) -> Iterator[_YardArrival]:
    for path in paths:
        routing = instance.routings[path.routing]
        event = path.events[routing["last"]]
        if routing["end"] == yard and instance.trains["freight"][routing["train"]] and event.hi >= reopens:
            yield _YardArrival(
                train=int(routing["train"]),
                event=event,
                happened=routing["start"] == routing["last"],
                free=[negated(path.taken), _within(model, event, event.lo, reopens - 1)],
                planned=int(routing["on_plan"]) - instance.now,
                marks=int(routing["arrival_marks"]),
            )


def _within(model: CpModel, event: EventVar, lo: int, hi: int) -> LiteralT:
    if max(lo, event.lo) > min(hi, event.hi):
        return False
    holds = model.new_bool_var("")
    model.add_linear_constraint(event.time, lo, hi).only_enforce_if(holds)
    return holds


def limit_diversions(model: CpModel, instance: Instance, paths: Sequence[PathVars]) -> None:
    diverted = defaultdict(list)
    for path in paths:
        diverted[int(instance.routings["diversion"][path.routing])].append(path.taken)
    for diversion, taken in diverted.items():
        if diversion != NONE and len(taken) > instance.room[diversion]:
            model.add(sum(taken, start=model.new_constant(0)) <= int(instance.room[diversion]))
