"""Tells apart the trains that share a number: on several days, or several times in one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from app.formats.draft import DAY_S, Clock, DraftCall

_HOUR_S = 3600


def separate_runs(calls: list[DraftCall], sequence: Sequence[float]) -> Iterator[list[DraftCall]]:
    """`calls` are the rows of one number in the file's order, and `sequence` their numbering, if any."""
    for call, following in pairwise(calls):
        following.day = call.day if following.day is None else following.day
    places = dict(zip(map(id, calls), sequence, strict=False))
    calls = _in_order(calls, places)
    run, visited = [calls[0]], {calls[0].location}
    for call in calls[1:]:
        renumbered = bool(places) and places[id(call)] < places[id(run[-1])]
        if renumbered or (len(visited) > 1 and _starts_anew(run, visited, call)):
            yield from _repeats(run)
            run, visited = [], set()
        run.append(call)
        visited.add(call.location)
    yield from _repeats(run)


def _in_order(calls: list[DraftCall], places: dict[int, float]) -> list[DraftCall]:
    if places:
        keys = {id(call): (_day(call), places[id(call)], call.arrival is None) for call in calls}
        if len({key[1:] for key in keys.values()}) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)][1:])
        if len(set(keys.values())) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)])
    return sorted(calls, key=lambda call: call.day or 0)


def _day(call: DraftCall) -> int:
    return call.day or 0


def _starts_anew(run: list[DraftCall], visited: set[str], call: DraftCall) -> bool:
    last = run[-1]
    before, after = _moment(last, last.departure, last.arrival), _moment(call, call.arrival, call.departure)
    gap = 0 if before is None or after is None else after - before
    apart = not 0 <= gap <= _HOUR_S
    # The last row only arrives, and this one only departs.
    if (
        last.departure is None
        and last.arrival is not None
        and call.arrival is None
        and call.departure is not None
    ):
        if call.location == last.location:
            return gap > DAY_S // 2 and _date(last, before) != _date(call, after)
        return call.location in visited or (gap % DAY_S > _HOUR_S if call.day == last.day else apart)
    at_origin = call.location == run[0].location != last.location
    if call.day != last.day:
        return gap > DAY_S // 2 or (at_origin and apart)
    return at_origin and run[0].arrival is not None and gap > DAY_S // 2


def _moment(call: DraftCall, first: int | None, second: int | None) -> int | None:
    """Near enough to compare with the row before."""
    time = second if first is None else first
    return time + _day(call) * DAY_S if isinstance(time, Clock) else time


def _date(call: DraftCall, moment: int | None) -> int:
    return (moment or 0) // DAY_S if call.day is None else call.day


def _repeats(run: list[DraftCall]) -> Iterator[list[DraftCall]]:
    """Where every row has both times, only a route that is given over again shows a second train."""
    route = [call.location for call in run]
    period = route.index(route[0], 1) if route.count(route[0]) > 1 else 0
    unmarked = run[0].arrival is not None and run[-1].departure is not None
    if unmarked and period > 2 and route == route[:period] * (len(route) // period):
        yield from (run[start : start + period] for start in range(0, len(run), period))
    else:
        yield run
