"""00:00 where a program or a person meant "no time"."""

from collections.abc import Iterator, Sequence

from app.formats.draft import DAY_S, DraftCall, ImportDraft

# A train that is really there at midnight has its time before or after within this long.
_NEAR_S = 6 * 3600


def drop_zero_times(trains: Sequence[tuple[str, Sequence[DraftCall]]], file: str, draft: ImportDraft) -> None:
    """Take away each 00:00 that is not midnight. `trains` are numbers with their calls, as written."""
    zeros = [(number, calls, *zero) for number, calls in trains for zero in _zeros(calls)]
    # Where a column has 00:00 for nothing along the way, it says nothing there around midnight either.
    habits = {
        calls[index].arrival == 0
        for _, calls, index, fits in zeros
        if not fits and 0 < index < len(calls) - 1
    }
    for number, calls, index, fits in zeros:
        call = calls[index]
        if fits and not ((call.arrival or call.departure) and (call.arrival == 0) in habits):
            continue
        call.arrival, call.departure = call.arrival or None, call.departure or None
        # Before the first departure and after the last arrival, no time counts anyway.
        if 0 < index < len(calls) - 1:
            message = (
                f"{file}, row {call.row}: train {number!r} at {call.location!r}: 00:00 was read as no time."
            )
            draft.warn_capped("zero_time_ignored", message, trains=(number,))


def _zeros(calls: Sequence[DraftCall]) -> Iterator[tuple[int, bool]]:
    """Each call that has a 00:00, and whether midnight fits the times around it."""
    zeros = [index for index, call in enumerate(calls) if call.arrival == 0 or call.departure == 0]
    if not zeros:
        return
    timed = [
        (index, time) for index, call in enumerate(calls) for time in (call.arrival, call.departure) if time
    ]
    position = 0
    for index in zeros:
        while position < len(timed) and timed[position][0] < index:
            position += 1
        before = timed[position - 1] if position else None
        after = next((each for each in timed[position : position + 3] if each[0] > index), None)
        yield index, _is_midnight(calls, index, before, after)


def _is_midnight(
    calls: Sequence[DraftCall], index: int, before: tuple[int, int] | None, after: tuple[int, int] | None
) -> bool:
    call = calls[index]
    if call.arrival:
        return after is not None and after[1] % DAY_S < min(call.arrival % DAY_S, _NEAR_S)
    if call.departure:
        return before is not None and before[1] % DAY_S > max(call.departure % DAY_S, DAY_S - _NEAR_S)
    if before is None or after is None or before[1] % DAY_S > after[1] % DAY_S:
        return True
    # The next row may begin another train of this number, on another day or back along the route.
    following = calls[after[0]]
    again = any(earlier.location == following.location for earlier in calls[max(index - 200, 0) : index])
    return again or following.day != calls[before[0]].day
