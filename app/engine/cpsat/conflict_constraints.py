"""CP-SAT constraints between trains: on a track, in a convoy, and at a yard."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, product

from ortools.sat.python.cp_model import CpModel, LiteralT

from app.engine.budget import Budget
from app.engine.cpsat.train_variables import Event, Journey, Stay, in_time, negated
from app.engine.kernel.records import MARKS, NONE, Instance


def _later_by(model: CpModel, *pairs: tuple[Event, Event], by_s: int) -> LiteralT:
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


def can_meet(one: Stay, other: Stay, headway_s: int) -> bool:
    return (
        one.entry.lo < other.exit.hi + headway_s
        and other.entry.lo < one.exit.hi + headway_s
        and one.train != other.train
        and not (one.entered and other.entered)
        and not one.on.keys().isdisjoint(other.on)
    )


def separate(model: CpModel, one: Stay, other: Stay, headway_s: int, blocks: int) -> None:
    """Two stays on one track follow each other, or share a waiver. With one block, that is the whole rule."""
    following = blocks > 1 and one.forward == other.forward
    ways: list[LiteralT] = []
    for ahead, behind in ((one, other), (other, one)):
        pairs = (
            [(ahead.entry, behind.entry), (ahead.exit, behind.exit)]
            if following
            else [(ahead.exit, behind.entry)]
        )
        ways.append(_later_by(model, *pairs, by_s=headway_s))
    if one.kept and other.kept and one.marks & other.marks and one.kept[2] == other.kept[2]:
        near = one.kept[0] < other.kept[1] + headway_s and other.kept[0] < one.kept[1] + headway_s
        ways.append(near and _all_of(model, one.keeps(model), other.keeps(model)))
    for track in sorted(one.on.keys() & other.on.keys()):
        _one_of(model, [negated(one.on[track]), negated(other.on[track]), *ways])


def count_blocks(model: CpModel, entering: Stay, others: Sequence[Stay], headway_s: int, blocks: int) -> None:
    """Fewer than `blocks` other trains are present when a stay begins, unless they all share a waiver."""
    for track, on in entering.on.items():
        present: list[tuple[Stay, LiteralT]] = []
        for other in others:
            if (
                track in other.on
                and other.entry.lo <= entering.entry.hi
                and can_meet(entering, other, headway_s)
            ):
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


def _waiver(model: CpModel, entering: Stay, present: Sequence[tuple[Stay, LiteralT]], mark: int) -> LiteralT:
    waived = _all_of(model, entering.keeps(model))
    for other, there in present:
        _one_of(model, [negated(waived), negated(there), other.keeps(model) if other.marks & mark else False])
    return waived


def keep_exit_orders(model: CpModel, instance: Instance, journeys: dict[int, list[Journey]]) -> None:
    """A pair whose leader has left binds the follower alone, and is in its openings already."""
    for pair in instance.exit_orders[instance.exit_orders["leader_gone"] == 0]:
        leader_kept = int(pair["leader_kept"]) - instance.now
        follower_kept = int(pair["follower_kept"]) - instance.now
        for ahead, behind in product(journeys.get(pair["leader"], ()), journeys.get(pair["follower"], ())):
            first, second = (it.events[instance.routings["start"][it.routing] + 1] for it in (ahead, behind))
            applies = [ahead.taken, behind.taken]
            if pair["leader_kept"] != NONE:
                leader_keeps = _within(model, first, leader_kept, leader_kept)
                follower_keeps = _within(model, second, follower_kept, follower_kept)
                applies.append(negated(_all_of(model, leader_keeps, follower_keeps)))
            model.add(second.time - first.time >= int(pair["gap_s"])).only_enforce_if(applies)


def space_arrivals(model: CpModel, instance: Instance, journeys: Sequence[Journey], budget: Budget) -> None:
    routings, now = instance.routings, instance.now
    for yard, _, reopens, gap_s, _, _ in instance.closures.tolist():
        queue = []
        for journey in journeys if gap_s else ():
            routing = routings[journey.routing]
            arrival = journey.events[routing["last"]]
            if (
                routing["end"] != yard
                or not instance.trains["freight"][routing["train"]]
                or arrival.hi < reopens - now
            ):
                continue
            early, on_plan = (
                _within(model, arrival, arrival.lo, reopens - now - 1),
                int(routing["on_plan"]) - now,
            )
            queue.append((routing, arrival, [negated(journey.taken), early], on_plan))
        pairs = in_time(combinations(queue, 2), budget)
        for (one, first, free, planned), (other, second, also_free, also_planned) in pairs:
            arrived = one["start"] == one["last"] and other["start"] == other["last"]
            if one["train"] == other["train"] or arrived:
                continue
            apart = [_later_by(model, pair, by_s=gap_s) for pair in ((first, second), (second, first))]
            waivable = (
                bool(one["arrival_marks"] & other["arrival_marks"]) and abs(planned - also_planned) < gap_s
            )
            exempt = waivable and _all_of(
                model,
                _within(model, first, planned, planned),
                _within(model, second, also_planned, also_planned),
            )
            _one_of(model, [*free, *also_free, *apart, exempt])


def _within(model: CpModel, event: Event, lo: int, hi: int) -> LiteralT:
    if max(lo, event.lo) > min(hi, event.hi):
        return False
    holds = model.new_bool_var("")
    model.add_linear_constraint(event.time, lo, hi).only_enforce_if(holds)
    return holds


def limit_diversions(model: CpModel, instance: Instance, journeys: Sequence[Journey]) -> None:
    diverted = defaultdict(list)
    for journey in journeys:
        diverted[int(instance.routings["diversion"][journey.routing])].append(journey.taken)
    for diversion, taken in diverted.items():
        if diversion != NONE and len(taken) > instance.room[diversion]:
            model.add(sum(taken, start=model.new_constant(0)) <= int(instance.room[diversion]))
