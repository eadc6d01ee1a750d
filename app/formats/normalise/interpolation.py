"""Times for the calls that have none."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import fmean, median

from app.formats.common.shortest_paths import Ends
from app.formats.draft import DraftCall, DraftTrain, ImportDraft, call_fault

_UNKNOWN_RUN_S = 120


def running_times(trains: Sequence[DraftTrain]) -> dict[Ends, float]:
    """The usual time between neighbours: as trains have it, or else their even share of a longer stretch."""
    timed: dict[Ends, list[float]] = defaultdict(list)
    shared: dict[Ends, list[float]] = defaultdict(list)
    for train in trains:
        calls = train.calls
        for first, last in pairwise(_timed(calls)):
            share = ((calls[last].arrival or 0) - (calls[first].departure or 0)) / (last - first)
            for index in range(first, last):
                ends = frozenset((calls[index].location, calls[index + 1].location))
                (timed if last == first + 1 else shared)[ends].append(share)
    return {ends: median(times) for ends, times in (shared | timed).items()}


def _timed(calls: Sequence[DraftCall]) -> list[int]:
    return [index for index, call in enumerate(calls) if call.arrival is not None]


def check_timed(train: DraftTrain, draft: ImportDraft) -> bool:
    """Whether there are times to work the others out from."""
    for call, column in ((train.calls[0], "departure"), (train.calls[-1], "arrival")):
        if call.arrival is None and not (train.origin.untimed_ends and _timed(train.calls)):
            message = f"its {column} is missing. A train needs a time where it starts and where it ends."
            draft.fault(call_fault("missing_time", train, call, column, message))
            return False
    return True


def interpolate(draft: ImportDraft) -> None:
    """Give every call its times."""
    untimed = [call for train in draft.trains for call in train.calls if call.arrival is None]
    for call in untimed:
        call.interpolated = True
    usual = running_times(draft.trains) if untimed else {}
    for train in draft.trains if untimed else ():
        calls, timed = train.calls, _timed(train.calls)
        for first, last in pairwise(timed):
            if last > first + 1:
                _fill_between(calls[first : last + 1], usual, draft)
        _fill_beyond(calls[timed[0] :: -1], -1, usual)
        _fill_beyond(calls[timed[-1] :], 1, usual)


def _fill_between(calls: Sequence[DraftCall], usual: Mapping[Ends, float], draft: ImportDraft) -> None:
    start, end = calls[0].departure or 0, calls[-1].arrival or 0
    reached = list(accumulate(_distances(calls, draft) or _usual_shares(calls, usual)))
    for call, distance in zip(calls[1:-1], reached, strict=False):
        call.arrival = call.departure = start + round((end - start) * distance / reached[-1])


def _distances(calls: Sequence[DraftCall], draft: ImportDraft) -> list[float] | None:
    """None unless the kilometres are known and run one way, as they may start again at a junction."""
    places = [draft.locations.get(call.location) for call in calls]
    kms = [place.km for place in places if place and place.km is not None]
    steps = [after - before for before, after in pairwise(kms)]
    one_way = all(step > 0 for step in steps) or all(step < 0 for step in steps)
    return [abs(step) for step in steps] if len(kms) == len(calls) and one_way else None


def _usual_shares(calls: Sequence[DraftCall], usual: Mapping[Ends, float]) -> list[float]:
    known = [usual.get(frozenset((a.location, b.location))) for a, b in pairwise(calls)]
    mean = fmean([time for time in known if time is not None] or [1])
    return [max(mean if time is None else time, 0.001) for time in known]


def _fill_beyond(calls: Sequence[DraftCall], sign: int, usual: Mapping[Ends, float]) -> None:
    """From the first of `calls`, which has times, outward to the train's end."""
    for known, call in pairwise(calls):
        run_s = usual.get(frozenset((known.location, call.location)), _UNKNOWN_RUN_S)
        time = known.departure if sign > 0 else known.arrival
        call.arrival = call.departure = (time or 0) + sign * round(run_s)
