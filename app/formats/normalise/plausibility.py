"""Warns of what can be read but is unlikely to be meant: it is usually one mistyped cell."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from statistics import median_low

from app.formats.draft import DAY_S, DraftCall, DraftTrain, ImportDraft, call_fault
from app.railway.clock import to_time
from app.railway.wording import duration

_HOUR_S = 3600
# A run is too slow if it takes this many times as long as is usual there, and this much more.
_SLOW_TIMES, _SLOW_S = 3, 40 * 60
# It is too quick at this share of the usual time, where that is long enough for rounding not to matter.
_QUICK_SHARE, _QUICK_FROM_S = 0.25, 10 * 60
# With no other train to compare it with.
_LONGEST_RUN_S, _LONG_RUN_S, _LONG_TIMES = 6 * _HOUR_S, 2 * _HOUR_S, 8
_LONGEST_STOP_S = {"passenger": 6 * _HOUR_S, "freight": 11 * _HOUR_S}
_FASTEST_KM_H = 400
# A least running time below this share of the planned one is more likely in minutes than in seconds.
_LEAST_SHARE = 0.05
_SHORTEST_DWELL_S = 10
# Less is more likely a count of wagons or axles, or kilometres.
_SHORTEST_M, _LONGEST_M = {"passenger": 10, "freight": 100}, 4000
# Trains this long before or after all others, and a timetable this far from today.
_APART_DAYS, _FAR_YEARS = 25, 20

# The usual time of a run, if several trains show it; and the least and most that need no second look.
_Usual = tuple[int | None, float, float]


def check_plausible(draft: ImportDraft) -> None:
    """Calls have their times in seconds since 1970, or none."""
    runs: dict[tuple[str, str], list[int]] = defaultdict(list)
    for train in draft.trains:
        for before, call in pairwise(train.calls):
            if before.departure is not None and call.arrival is not None:
                runs[before.location, call.location].append(call.arrival - before.departure)
    usual = {ends: _usual(times + runs.get(ends[::-1], []), ends, draft) for ends, times in runs.items()}
    doubtful = {
        ends: (usual_s, low, high)
        for ends, (usual_s, low, high) in usual.items()
        if not low <= min(runs[ends]) <= max(runs[ends]) <= high
    }
    for train in draft.trains:
        _check_train(train, doubtful, draft)
    _check_dates(draft)


def _check_train(train: DraftTrain, doubtful: Mapping[tuple[str, str], _Usual], draft: ImportDraft) -> None:
    """`doubtful` are the runs on which some train is far from the usual time."""
    longest_stop_s, last = _LONGEST_STOP_S[train.kind], train.calls[-1]
    for before, call in pairwise(train.calls):
        if before.departure is None or call.arrival is None:
            continue
        run_s = call.arrival - before.departure
        stop_s = 0 if call is last else (call.departure or 0) - call.arrival
        if doubtful and (usual := doubtful.get((before.location, call.location))):
            _check_run(train, before, call, run_s, usual, draft)
        if (
            call.min_run_s is not None
            and not _LEAST_SHARE * run_s <= call.min_run_s <= _SLOW_TIMES * run_s + 60
        ):
            _check_least(train, call, run_s, draft)
        if call.min_dwell_s and call.min_dwell_s < _SHORTEST_DWELL_S and 60 * call.min_dwell_s <= stop_s:
            message = f"its least dwell is {call.min_dwell_s} s. Check that it is in seconds."
            _warn("unlikely_minimum", train, call, "min_dwell_s", message, draft)
        if stop_s > longest_stop_s:
            _warn(
                "long_stop",
                train,
                call,
                "departure",
                f"it stands for {duration(stop_s)}. Check its times.",
                draft,
            )
    length_m = train.details.get("length_m")
    if length_m and not _SHORTEST_M[train.kind] <= length_m <= _LONGEST_M:
        message = f"it is {length_m:g} m long. Check that this is its length, in metres."
        _warn("unlikely_length", train, train.calls[0], "length_m", message, draft)


def _usual(times: list[int], ends: tuple[str, str], draft: ImportDraft) -> _Usual:
    start, end = (draft.locations.get(id_) for id_ in ends)
    km = abs(end.km - start.km) if start and end and start.km is not None and end.km is not None else 0
    # Times are rounded to the minute, and the kilometres of two lines may start anew where they meet.
    least_s = (
        km / _FASTEST_KM_H * _HOUR_S - 60 if len(times) == 1 and frozenset(ends) in draft.segments else 0
    )
    if len(times) == 1:
        return None, least_s, _LONG_RUN_S
    usual_s = median_low(times)
    low_s = _QUICK_SHARE * usual_s if usual_s >= _QUICK_FROM_S else 0
    return usual_s, low_s, min(_SLOW_TIMES * usual_s + _SLOW_S, _LONGEST_RUN_S * 2)


def _check_run(
    train: DraftTrain,
    before: DraftCall,
    call: DraftCall,
    run_s: int,
    usual: _Usual,
    draft: ImportDraft,
) -> None:
    usual_s, low_s, high_s = usual
    if low_s <= run_s <= high_s:
        return
    if usual_s is None and high_s < run_s <= _LONGEST_RUN_S:
        others = [each for each in _runs(train.calls) if each != run_s]
        if not others or run_s <= _LONG_TIMES * max(others):
            return
    against = "" if usual_s in (None, run_s) else f", where others take {duration(usual_s or 0)}"
    message = f"it takes {duration(run_s)} from {before.location!r}{against}. Check its times and dates."
    _warn("unlikely_run", train, call, "arrival", message, draft)


def _runs(calls: Sequence[DraftCall]) -> Iterator[int]:
    for before, call in pairwise(calls):
        if before.departure is not None and call.arrival is not None:
            yield call.arrival - before.departure


def _check_least(train: DraftTrain, call: DraftCall, run_s: int, draft: ImportDraft) -> None:
    message = f"its least running time is {call.min_run_s} s, and the planned one {duration(run_s)}."
    # Many programs write 0 for what they do not know. A plan must not cover the line in no time.
    if call.min_run_s == 0 and not train.origin.written_by_us:
        call.min_run_s, message = None, f"{message} The planned one was taken."
    else:
        message += " Check that it is in seconds."
    _warn("unlikely_minimum", train, call, "min_run_s", message, draft)


def _check_dates(draft: ImportDraft) -> None:
    starts = sorted(
        (
            (train.calls[0].departure or 0, index)
            for index, train in enumerate(draft.trains)
            if train.calls[0].departure
        )
    )
    groups: list[list[tuple[int, int]]] = []
    for start in starts:
        if not groups or start[0] - groups[-1][-1][0] > _APART_DAYS * DAY_S:
            groups.append([])
        groups[-1].append(start)
    if not groups:
        return
    most = max(groups, key=len)
    usual = to_time(most[0][0], draft.zone)
    for group in groups:
        train, day = draft.trains[group[0][1]], to_time(group[0][0], draft.zone).date()
        given = draft.options.date
        if group is not most:
            cause = f"most trains run from {usual:%Y-%m-%d} on"
        elif given and abs((day - given).days) > 366:
            cause = f"`date` is {given}"
        elif not given and abs(day.year - datetime.now(UTC).year) > _FAR_YEARS:
            cause = "that is decades from now"
        else:
            continue
        _warn(
            "unlikely_date",
            train,
            train.calls[0],
            "date",
            f"it runs on {day}, and {cause}. Check its date.",
            draft,
        )


def _warn(
    code: str, train: DraftTrain, call: DraftCall, column: str, message: str, draft: ImportDraft
) -> None:
    placed = call_fault(code, train, call, column, message).message
    draft.warn_capped(code, placed, trains=(train.number,), location=call.location)
