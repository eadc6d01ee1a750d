"""One train that stands in the files more than once: whole, or a part on each sheet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from app.formats.common.values import spelling
from app.formats.draft import DAY_S, Clock, DraftCall, DraftTrain, ImportDraft
from app.railway.clock import to_time

# A train that ends, and sets out from the same location within this long, is one train.
_LONGEST_STOP_S = DAY_S // 2
# Trains of one number that leave one location for the next within this long are two versions of it.
_VERSIONS_S = 15 * 60
# The parts of one train are few. More of one number are many trains, on many days.
_MOST_PARTS = 400


def _by_number(draft: ImportDraft) -> Iterator[list[DraftTrain]]:
    trains = defaultdict(list)
    for train in draft.trains:
        trains[train.number if train.origin.written_by_us else spelling(train.number)].append(train)
    return (group for group in trains.values() if len(group) > 1)


def join_continued(draft: ImportDraft) -> None:
    """Join a train that ends in one file or sheet to its rest in another. Times are still as written."""
    joined: set[int] = set()
    for trains in _by_number(draft):
        starting = defaultdict(list)
        for train in trains:
            if train.calls and not train.origin.omits_no_points:
                starting[train.calls[0].location].append(train)
        for train in (train for group in starting.values() for train in group):
            origin = train.origin
            while id(train) not in joined:
                waiting = starting.get(train.calls[-1].location, [])[:_MOST_PARTS]
                rests = [each for each in waiting if each.origin is not origin and id(each) not in joined]
                rest = min(rests, key=lambda each: _stop_s(train, each), default=None)
                if rest is None or _stop_s(train, rest)[1] > _LONGEST_STOP_S:
                    break
                _append(train, rest)
                joined.add(id(rest))
                origin = rest.origin
    if joined:
        numbers = list(dict.fromkeys(train.number for train in draft.trains if id(train) in joined))
        message = "A train that ends on one sheet or file and goes on in another was taken to be one train."
        draft.assume("train_continued", message, trains=numbers)
        draft.trains = [train for train in draft.trains if id(train) not in joined]


def _stop_s(train: DraftTrain, rest: DraftTrain) -> tuple[bool, float]:
    """Whether the two cannot be one train, and how long it would stand between them."""
    last, first = train.calls[-1], rest.calls[0]
    end = last.departure if last.arrival is None else last.arrival
    start = first.arrival if first.departure is None else first.departure
    # One that comes back over the same line is the return working, and has really ended at the turn.
    again = {call.location for call in train.calls} & {call.location for call in rest.calls}
    if (
        rest is train
        or end is None
        or start is None
        or type(end) is not type(start)
        or len(again) > 1
        or rest.kind != train.kind
    ):
        return True, float("inf")
    stop_s = start - end
    if isinstance(end, Clock):
        days = (first.day or 0) - (last.day or 0)
        stop_s = stop_s % DAY_S if days == 0 else stop_s + days * DAY_S
    return (False, stop_s) if stop_s >= 0 else (True, float("inf"))


def _append(train: DraftTrain, rest: DraftTrain) -> None:
    last, first = train.calls[-1], rest.calls[0]
    if last.arrival is not None and first.departure is not None:
        last.departure = first.arrival = None
    train.calls = train.calls + rest.calls
    train.details = _joint_details(train.details, rest.details)


def _joint_details(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    both = one | other
    for name in one.keys() & other.keys():
        both[name] = (
            tuple(dict.fromkeys(one[name] + other[name])) if name == "needs" else max(one[name], other[name])
        )
    return both


def drop_repeats(draft: ImportDraft) -> None:
    """Keep one of a train that is given twice, whole or over a stretch. Times are seconds since 1970."""
    dropped: set[int] = set()
    for trains in _by_number(draft):
        running: list[DraftTrain] = []
        for train in sorted(trains, key=lambda train: (_start(train), -len(train.calls))):
            running = [each for each in running[-_MOST_PARTS:] if _end(each) + _VERSIONS_S >= _start(train)]
            if same := next((each for each in running if _absorb(each, train)), None):
                dropped.add(id(train))
                files = " and ".join(dict.fromkeys((same.origin.file, train.origin.file)))
                message = (
                    f"Train {same.number!r} is given twice with the same times, in {files}. It counts once."
                )
                draft.warn_capped("train_given_twice", message, trains=(same.number,))
                continue
            if other := next((each for each in running if _is_version(each, train)), None):
                message = (
                    f"Two trains numbered {train.number!r} run over one stretch at nearly the same time, "
                    f"from {to_time(_start(other), draft.zone):%Y-%m-%d %H:%M} on. Both were kept. If one "
                    "replaces the other, remove that."
                )
                draft.warn_capped("train_versions", message, trains=(train.number,))
            running.append(train)
    draft.trains = [train for train in draft.trains if id(train) not in dropped]


def _start(train: DraftTrain) -> int:
    return next((call.departure for call in train.calls if call.departure is not None), 0)


def _end(train: DraftTrain) -> int:
    return next((call.arrival for call in reversed(train.calls) if call.arrival is not None), 0)


def _absorb(train: DraftTrain, later: DraftTrain) -> bool:
    """Take in a train that sets out no earlier and has its times. One of the two may list more points."""
    if train.kind != later.kind or (first := _index_of(later.calls[0], train.calls)) is None:
        return False
    ours, theirs = train.calls[first:], later.calls
    if len(ours) < 2:
        return False
    ends_first = _end(train) < _end(later)
    (short, long) = (ours, theirs) if ends_first else (theirs, ours)
    if (last := _index_of(short[-1], long)) is None:
        return False
    few, many = sorted((short, long[: last + 1]), key=len)
    places = [_index_of(call, many) for call in few]
    if None in places:
        return False
    for call, place in zip(few, places, strict=True):
        _fill_in(many[place or 0], call)
    train.calls = [*train.calls[:first], *many, *long[last + 1 :]]
    train.details = _joint_details(train.details, later.details)
    return True


def _index_of(call: DraftCall, calls: Sequence[DraftCall]) -> int | None:
    """Of the same call. Where a table begins or ends, it has only one of the call's two times."""
    times = {call.arrival, call.departure}
    for index, other in enumerate(calls):
        if other.location == call.location:
            others = {other.arrival, other.departure}
            if times <= others or others <= times or None in times | others:
                return index
    return None


def _fill_in(call: DraftCall, same: DraftCall) -> None:
    if times := [
        time for each in (call, same) for time in (each.arrival, each.departure) if time is not None
    ]:
        call.arrival, call.departure = min(times), max(times)
    call.track = call.track or same.track
    call.stops = same.stops if call.stops is None else call.stops
    call.min_dwell_s = same.min_dwell_s if call.min_dwell_s is None else call.min_dwell_s


def _is_version(one: DraftTrain, other: DraftTrain) -> bool:
    leaves = {(call.location, after.location): call.departure for call, after in pairwise(one.calls)}
    pairs = (
        (leaves.get((call.location, after.location)), call.departure) for call, after in pairwise(other.calls)
    )
    return any(a is not None and b is not None and abs(a - b) <= _VERSIONS_S for a, b in pairs)
