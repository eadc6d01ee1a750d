"""Puts each train's calls in shape: only those that run, one for each visit, each with both its times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from app.formats.draft import DraftCall, DraftTrain, ImportDraft, call_fault


def drop_cancelled(draft: ImportDraft) -> None:
    """Leave out what is cancelled. If the runs in the middle of a train are, its two ends are two trains."""
    trains = []
    for train in draft.trains:
        if not any(call.cancelled for call in train.calls):
            trains.append(train)
            continue
        _pass_cancelled_stops(train, draft)
        if not any(call.cancelled for call in train.calls):
            trains.append(train)
            continue
        parts = [
            list(calls) for cancelled, calls in groupby(train.calls, lambda c: c.cancelled) if not cancelled
        ]
        parts = [part for part in parts if len({call.location for call in part}) > 1]
        trains += (replace(train, calls=part) for part in parts)
        draft.shortened_trains += bool(parts)
        draft.cancelled_trains += not parts
    draft.trains = trains
    if draft.cancelled_trains or draft.shortened_trains:
        message = (
            f"Cancelled trains left out: {draft.cancelled_trains}. "
            f"Partly cancelled trains cut to the part that runs: {draft.shortened_trains}."
        )
        draft.warn("trains_cancelled", message)


def _pass_cancelled_stops(train: DraftTrain, draft: ImportDraft) -> None:
    """A train that leaves the call before and reaches the call after runs through, with no stop."""
    groups = [list(calls) for _, calls in groupby(train.calls, lambda call: call.cancelled)]
    for before, stops, after in zip(groups, groups[1:], groups[2:], strict=False):
        last, first = before[-1], after[0]
        leaves, reaches = last.location != stops[0].location, first.location != stops[-1].location
        # One time alone may be a passing time, but an end on each side is a gap.
        is_gap = last.departure is None and first.arrival is None
        if is_gap or not (stops[0].cancelled and leaves and reaches):
            continue
        for _, group in groupby(stops, lambda call: call.location):
            rows = list(group)
            time = [None, *_times(rows)][-1]
            for row in rows:
                row.arrival = row.departure = time
                row.cancelled, row.stops, row.min_dwell_s = False, False, None
        listed = ", ".join(list(dict.fromkeys(call.location for call in stops))[:20])
        message = (
            f"Train {train.number}'s calls at {listed} are cancelled, but not its departure before them or "
            "its arrival after them, so it was taken to run through."
        )
        draft.assume("stops_cancelled", message, trains=(train.number,))


def drop_spare_times(train: DraftTrain) -> None:
    """Those of a row that is given twice, and those before the first departure and after the last arrival."""
    for repeat, call in pairwise(reversed(train.calls)):
        if call.location == repeat.location and (call.arrival, call.departure) == (
            repeat.arrival,
            repeat.departure,
        ):
            repeat.arrival = repeat.departure = None
    first, last = train.calls[0], train.calls[-1]
    first.arrival, first.departure = None, first.arrival if first.departure is None else first.departure
    last.arrival, last.departure = last.departure if last.arrival is None else last.arrival, None


def has_route(train: DraftTrain, draft: ImportDraft) -> bool:
    if len({call.location for call in train.calls}) > 1:
        return True
    # In a table it is a slip of the pen; a planning tool also exports moves within one station.
    if train.calls and not (train.origin.omits_no_points or train.origin.untimed_ends):
        message = (
            "the train has no other location. Add its other rows, in order of travel, or remove this one."
        )
        draft.fault(call_fault("too_few_calls", train, train.calls[0], "location", message))
    else:
        message = f"Train {train.number!r} runs between no two locations, and was left out."
        draft.warn("train_without_route", message, trains=(train.number,))
    return False


def merge_calls(train: DraftTrain) -> None:
    """Rows in a row at one location are one call. A call with one time passes at that time."""
    train.calls = [_merged(list(rows)) for _, rows in groupby(train.calls, lambda call: call.location)]


def _merged(rows: list[DraftCall]) -> DraftCall:
    call = rows[0]
    if len(rows) == 1 and call.arrival is not None and call.departure is not None:
        return call
    times = list(_times(rows))
    call.arrival, call.departure = (times[0], times[-1]) if times else (None, None)
    for row in rows[1:]:
        call.track = call.track or row.track
        call.stops = call.stops or (call.stops if row.stops is None else row.stops)
        call.min_dwell_s = row.min_dwell_s if call.min_dwell_s is None else call.min_dwell_s
        call.segment_track = call.segment_track or row.segment_track
        call.min_run_s = row.min_run_s if call.min_run_s is None else call.min_run_s
    return call


def _times(rows: list[DraftCall]) -> Iterator[int]:
    return (time for row in rows for time in (row.arrival, row.departure) if time is not None)
