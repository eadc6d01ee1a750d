"""Tells apart the trains that share a number in one table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from app.formats.draft import DAY_S, Clock, DraftCall, ImportDraft

_HOUR_S = 3600
# In calls. It bounds the work on a table that has one number on every row.
_LONGEST_RUN = 500
# The rows of one number, in the file's order.
Rows = list[DraftCall]


@dataclass
class RunSplitter:
    """`numbers` are all the table's rows, which show how it marks the end of a train."""

    numbers: Sequence[Rows]
    label: str
    draft: ImportDraft
    # In a table with a row for each section, no call is left without its arrival or departure by chance.
    by_section: bool = False

    def runs(self, number: str, rows: Rows, sequence: Sequence[float]) -> Iterator[Rows]:
        """`sequence` is the rows' numbering, if any."""
        for call, following in pairwise(rows):
            following.day = call.day if following.day is None else following.day
        places = dict(zip(map(id, rows), sequence, strict=False))
        calls = _in_order(rows, places)
        if not places and (by_time := _by_time(calls)):
            message = f"{self.label}: the rows of train {number!r} were put in the order of their times."
            self.draft.assume("rows_sorted", message, trains=(number,))
            calls = by_time
        run, visited = [calls[0]], {calls[0].location}
        for index, call in enumerate(calls[1:], 1):
            last = run[-1]
            if call.day != last.day:
                _date_arrival(run, call)
            if (places and places[id(call)] < places[id(last)]) or (
                len(visited) > 1
                and (call.arrival is None or call.day != last.day or call.location in visited)
                and self._starts_anew(number, run, visited, calls, index)
            ):
                yield from self._repeats(run, rows)
                run, visited = [], set()
            run.append(call)
            visited.add(call.location)
        yield from self._repeats(run, rows)

    def _starts_anew(self, number: str, run: Rows, visited: set[str], calls: Rows, index: int) -> bool:
        last, call = run[-1], calls[index]
        gap = _gap(run, call)
        apart = not 0 <= gap <= _HOUR_S
        if _arrives_only(last) and _departs_only(call):
            if call.location == last.location:
                return gap > DAY_S // 2 and _date(last) != _date(call)
            if call.location in visited or self.by_section:
                return True
            late = gap % DAY_S > _HOUR_S if call.day == last.day else apart
            return late or self._is_another_portion(number, last, visited, calls, index)
        at_origin = call.location == run[0].location != last.location
        if call.day != last.day:
            return gap > DAY_S // 2 or (at_origin and apart)
        if at_origin and run[0].arrival is not None and gap > DAY_S // 2:
            return True
        # No row marks an end here, so only a leap back along the route that takes far too long shows one.
        like_first = (call.arrival is None) == (run[0].arrival is None)
        return (
            like_first
            and call.location in visited
            and call.location != last.location
            and _is_leap(run, call, gap)
        )

    def _is_another_portion(
        self, number: str, last: DraftCall, visited: set[str], calls: Rows, index: int
    ) -> bool:
        """A row that only arrives and one that only departs, soon after: two ends, or two passing points."""
        call = calls[index]
        for later in calls[index : index + _LONGEST_RUN]:
            if later.location in visited:
                return True
            if _arrives_only(later):
                break
        if frozenset((last.location, call.location)) in self._lines:
            return False
        if self._passes_have_both_times:
            return True
        message = (
            f"{self.label}, row {call.row}: train {number!r} only arrives at {last.location!r} and only "
            f"departs from {call.location!r}, and was taken to run between them. If these are two trains, "
            "give each its own number."
        )
        self.draft.warn_capped("run_assumed", message, trains=(number,))
        return False

    @cached_property
    def _lines(self) -> dict[frozenset[str], set[int]]:
        """The pairs of locations that the rows of some number plainly run between."""
        lines = defaultdict(set)
        for rows in self.numbers:
            for call, following in pairwise(rows):
                if not (_arrives_only(call) and _departs_only(following)):
                    lines[frozenset((call.location, following.location))].add(id(rows))
        return dict(lines)

    @cached_property
    def _passes_have_both_times(self) -> bool:
        """Whether the table writes a passing time twice, and never once."""
        inner = [
            (before, call, after)
            for rows in self.numbers
            for before, call, after in zip(rows, rows[1:], rows[2:], strict=False)
        ]
        once = any(
            (_arrives_only(call) and not _departs_only(after))
            or (_departs_only(call) and not _arrives_only(before))
            for before, call, after in inner
        )
        return not once and any(call.arrival == call.departure is not None for _, call, _ in inner)

    def _repeats(self, run: Rows, rows: Rows) -> Iterator[Rows]:
        """Where no row marks an end, a route that is given over again shows a second train."""
        route = [call.location for call in run]
        period = route.index(route[0], 1) if route.count(route[0]) > 1 else 0
        unmarked = (run[0].arrival is not None and run[-1].departure is not None) or all(
            map(_departs_only, run)
        )
        rest = len(route) % (period or 1)
        if unmarked and period > 2 and rest != 1 and route[period:] == route[:-period]:
            # A route that stops partway round may be a ring, if other trains close it too.
            others = (
                self._lines.get(frozenset(route[period - 1 : period + 1]), set()) - {id(rows)} if rest else ()
            )
            if not others:
                yield from (run[start : start + period] for start in range(0, len(run), period))
                return
        yield run


def _arrives_only(call: DraftCall) -> bool:
    return call.departure is None and call.arrival is not None


def _departs_only(call: DraftCall) -> bool:
    return call.arrival is None and call.departure is not None


def _in_order(calls: Rows, places: dict[int, float]) -> Rows:
    if places:
        keys = {id(call): (call.day or 0, places[id(call)], call.arrival is None) for call in calls}
        if len({key[1:] for key in keys.values()}) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)][1:])
        if len(set(keys.values())) == len(calls):
            return sorted(calls, key=lambda call: keys[id(call)])
    return sorted(calls, key=lambda call: call.day or 0)


def _by_time(calls: Rows) -> Rows | None:
    """The rows of one train in order of travel, if they are plainly in another: sorted by station, say."""
    if _departs_only(calls[0]) and _arrives_only(calls[-1]):
        return None
    starts, ends = list(filter(_departs_only, calls)), list(filter(_arrives_only, calls))
    times = [_first_time(call) for call in calls]
    if len(starts) != 1 or len(ends) != 1 or None in times or len(set(map(type, times))) > 1:
        return None
    start, undated = _moment(starts[0], starts[0].departure), isinstance(times[0], Clock)

    def since_start(call: DraftCall) -> tuple[int, bool, bool]:
        seconds = _moment(call, _first_time(call)) - start
        return seconds % DAY_S if undated and seconds < 0 else seconds, call is not starts[0], call is ends[0]

    ordered = sorted(calls, key=since_start)
    # Clock times can be put in some order from any start, so there it must also be a short journey.
    sound = (
        ordered[0] is starts[0]
        and ordered[-1] is ends[0]
        and not (undated and since_start(ends[0])[0] >= DAY_S // 2)
    )
    return ordered if sound and starts[0].location != ends[0].location else None


def _first_time(call: DraftCall) -> int | None:
    return call.departure if call.arrival is None else call.arrival


def _last_time(call: DraftCall) -> int | None:
    return call.arrival if call.departure is None else call.departure


def _moment(call: DraftCall, time: int | None) -> int:
    """Near enough to compare with the row before."""
    return time + (call.day or 0) * DAY_S if isinstance(time, Clock) else time or 0


def _date(call: DraftCall) -> int:
    return (_first_time(call) or 0) // DAY_S if call.day is None else call.day


def _gap(run: Rows, call: DraftCall) -> int:
    """From the run's last time to the row's first."""
    last = run[-1]
    before, after = _last_time(last), _first_time(call)
    if before is None or after is None:
        return 0
    gap = _moment(call, after) - _moment(last, before)
    # A row keeps its date while its own times, or those of its section, go past midnight.
    times = (time for row in run[-2:] if row.day == last.day for time in (row.arrival, row.departure))
    if call.day != last.day and any(isinstance(time, Clock) and time > before for time in times):
        return gap - DAY_S
    return gap


def _date_arrival(run: Rows, call: DraftCall) -> None:
    """A row's own date may be that of its departure after midnight, or of a time that is written 24:15."""
    arrival, departure = call.arrival, call.departure
    if not isinstance(_first_time(call), Clock) or not DAY_S <= _gap(run, call) < DAY_S + DAY_S // 2:
        return
    if isinstance(arrival, Clock) and (
        arrival >= DAY_S or (departure is not None and departure % DAY_S < arrival)
    ):
        call.arrival = Clock(arrival - DAY_S)
    if (
        isinstance(departure, Clock)
        and departure >= DAY_S
        and (arrival is not None or run[-1].departure is not None)
    ):
        call.departure = Clock(departure - DAY_S)


def _is_leap(run: Rows, call: DraftCall, gap: int) -> bool:
    gap = gap % DAY_S if isinstance(_first_time(call), Clock) else abs(gap)
    if gap < _HOUR_S // 2:
        return False
    steps = [_gap([before], after) % DAY_S for before, after in pairwise(run[-_LONGEST_RUN:])]
    turns_back = call.location == run[-2].location
    return gap > _HOUR_S + 4 * max(steps) or (
        not turns_back and call.location == run[0].location and gap > 3 * sum(steps)
    )
