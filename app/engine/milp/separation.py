"""The constraints between trains on one track."""

from collections import defaultdict
from collections.abc import Iterator

from app.engine.milp.conflict_pairs import Meeting, blocks_of, meetings, present_at_entry, train_order
from app.engine.milp.parameters import Slot
from app.engine.milp.program import NO, Flag
from app.engine.milp.variables import LegVariables, MilpModel

# The other occupations that an entering one may find on its track, each with a flag that is 1 if it does.
Crowd = list[tuple[LegVariables, Flag]]


def separation(model: MilpModel) -> None:
    """(9), (10): trains on one track keep their headway, one row for each order and each track."""
    crowds: dict[LegVariables, Crowd] = defaultdict(list)
    for meeting in meetings(model):
        if meeting.one.entered and meeting.other.entered:
            leave_in_order(model, meeting)
            continue
        not_waived = [~waiver for waiver in waivers(model, meeting, crowds)]
        first = train_order(model, meeting)
        for ordered, order in ((meeting, first), (meeting.swapped(), ~first)):
            if order == NO:
                continue
            if ordered.may_follow:
                follow_in_blocks(model, ordered, [order, *not_waived], crowds[ordered.other])
            else:
                one_at_a_time(model, ordered, [order, *not_waived])
    for entering, crowd in crowds.items():
        fewer_than_blocks(model, entering, crowd)


def one_at_a_time(model: MilpModel, meeting: Meeting, when: list[Flag]) -> None:
    """(9), and with the trains swapped (10): `other` enters a headway after `one` has left.

    The paper multiplies the two gammas. Here each switches the row off by itself, which is linear.
    """
    one, other = meeting.one, meeting.other
    for track in meeting.tracks:
        model.program.after(other.entry, one.exit, meeting.headway_s, one.on[track], other.on[track], *when)


def follow_in_blocks(model: MilpModel, meeting: Meeting, when: list[Flag], crowd: Crowd) -> None:
    """(9), (10) on a segment with blocks: `other` enters and leaves a headway after `one` does."""
    program = model.program
    one, other = meeting.one, meeting.other
    headway_s = meeting.headway_s
    for track in meeting.tracks:
        program.after(other.entry, one.entry, headway_s, one.on[track], other.on[track], *when)
        program.after(other.exit, one.exit, headway_s, one.on[track], other.on[track], *when)
    present = program.flag(f"present_{meeting.name}")
    one_at_a_time(model, meeting, [~present, *when])
    crowd.append((one, present))


def waivers(model: MilpModel, meeting: Meeting, crowds: dict[LegVariables, Crowd]) -> Iterator[Flag]:
    """Flags that free two trains which are together as planned, or as due, if both keep to that."""
    one, other = meeting.one, meeting.other
    slots = dict.fromkeys([(one.leg.waivable, other.leg.waivable), (one.leg.due, other.leg.due)])
    for number, (ours, theirs) in enumerate(slots):
        if ours is None or theirs is None:
            continue
        finds = [(other, one)] if present_at_entry(ours, theirs, meeting.headway_s) else []
        finds += [(one, other)] if present_at_entry(theirs, ours, meeting.headway_s) else []
        if not finds:
            continue
        name = f"waived_{meeting.name}_{number}"
        waived = model.program.all_of(name, model.keeps(one, ours), model.keeps(other, theirs))
        for entering, present in finds:
            if waived != NO and not entering.entered:
                crowds[entering].append((present, waived))
        yield waived


def fewer_than_blocks(model: MilpModel, entering: LegVariables, crowd: Crowd) -> None:
    """A train finds fewer than `blocks` others on its track, unless all are as planned or all as due."""
    by_train = defaultdict(list)
    for occupation, flag in crowd:
        by_train[occupation.journey.number].append(flag)
    if len(by_train) < blocks_of(entering):
        return
    present = [
        model.program.any_of(f"train_present_{entering.name}_{train}", flags)
        for train, flags in by_train.items()
    ]
    as_planned = _crowd_waived(model, "planned", entering, crowd)
    as_due = _crowd_waived(model, "due", entering, crowd)
    model.program.at_most(present, blocks_of(entering) - 1, ~as_planned, ~as_due)


def _crowd_waived(model: MilpModel, mark: str, entering: LegVariables, crowd: Crowd) -> Flag:
    """A flag that may be 1 only if the entering train, and all that it finds, keep their `mark` slots."""

    def slot(occupation: LegVariables) -> Slot | None:
        return occupation.leg.waivable if mark == "planned" else occupation.leg.due

    def expected(occupation: LegVariables) -> bool:
        ours, theirs = slot(entering), slot(occupation)
        return bool(ours and theirs and present_at_entry(theirs, ours, entering.leg.place.headway_s))

    if sum(expected(occupation) for occupation, _ in crowd) < blocks_of(entering):
        return NO
    waived = model.program.flag(f"crowd_{mark}_{entering.name}")
    model.program.forbid(waived, ~model.keeps(entering, slot(entering)))
    for occupation, present in crowd:
        keeps = model.keeps(occupation, slot(occupation)) if expected(occupation) else NO
        model.program.forbid(waived, present, ~keeps)
    return waived


def leave_in_order(model: MilpModel, meeting: Meeting) -> None:
    """Two trains that were on one track together before `now` need only leave in order."""
    one, other = meeting.one, meeting.other
    ours, theirs = _as_entered(one), _as_entered(other)
    if ours and theirs:
        interval_s = theirs.exit - ours.exit
    elif meeting.same_way:
        interval_s = other.entry.low - one.entry.low
    else:
        return
    first, second = (one, other) if interval_s > 0 else (other, one)
    gap_s = min(meeting.headway_s, abs(interval_s))
    late_together = first.leg.due and second.leg.due and second.leg.due.exit < first.leg.due.exit + gap_s
    if gap_s and not second.over and not late_together:
        model.program.after(second.exit, first.exit, gap_s)


def _as_entered(occupation: LegVariables) -> Slot | None:
    """Its planned slot, if it has entered at that time and on that track."""
    planned = occupation.leg.planned
    return (
        planned
        if planned and planned.entry == occupation.entry.low and planned.track in occupation.on
        else None
    )
