"""What stands in a train's way under a plan, each as a statement of fact."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from app.railway.closure import ClosedPeriod
from app.railway.notice import Notice
from app.railway.occupations import Occupation, Traffic
from app.railway.orders.itinerary import Itinerary, Wait
from app.railway.problem import BlockedTrack, Problem
from app.railway.timetable import Paths
from app.railway.wording import Wording, duration


class Obstacle(NamedTuple):
    """A train that ran more than `spare_s` earlier would run into this."""

    spare_s: int
    describe: Callable[[], Notice]


def closure_message(yard: str, end: int, arrivals: bool, words: Wording, open_ended: bool = False) -> str:
    return (
        f"{words.name(yard)} is closed{'' if arrivals else ' to departures'} {words.until(end, open_ended)}."
    )


class Obstacles:
    def __init__(self, problem: Problem, paths: Paths, traffic: Traffic, words: Wording) -> None:
        self._problem = problem
        self._paths = paths
        self._traffic = traffic
        self._words = words

    def after(self, itinerary: Itinerary, wait: Wait) -> Iterator[Obstacle]:
        """In the order of the route, what the train would meet if it cut this wait short."""
        path = itinerary.path
        if wait.occupation is None:
            yield from self._closed_before(path.route[0], path.times[0], arriving=False)
        elif wait.on_line:
            yield from self._leaving_first(wait.occupation)
        interrupted = itinerary.train.id in self._problem.interrupted
        for ours in itinerary.occupations(wait.position + 1):
            if itinerary.behind_s(ours.position) == 0 and not interrupted:
                return  # It is back on its times, which it may not run ahead of.
            if ours.has_track:
                yield from self._entering(ours)
        yield from self.at_destination(itinerary)

    def blockages_after(self, itinerary: Itinerary, wait: Wait) -> Iterator[Notice]:
        """The blockages further on that the train would come to before their end, but for this wait."""
        for ours in itinerary.occupations(wait.position + 1) if self._problem.blockages else ():
            for blocked in self._blockages(ours):
                if 0 <= ours.entry - blocked.end < wait.length_s:
                    yield self._blockage(ours, blocked)

    def at_destination(self, itinerary: Itinerary) -> Iterator[Obstacle]:
        train, yard, arrival = itinerary.train, itinerary.path.route[-1], itinerary.path.times[-1]
        if train.kind != "freight":
            return
        if train.id not in self._problem.admitted:
            yield from self._closed_before(yard, arrival, arriving=True)
        for closure in self._problem.closures:
            if yard in closure.locations and closure.arrival_gap_s:
                earlier = (
                    it for part in closure.locations for it in self._arrivals.get(part, []) if it[0] < arrival
                )
                before, other = max(earlier, default=(0, ""))
                spare_s = arrival - before - closure.arrival_gap_s
                if before >= closure.end and spare_s >= 0:
                    yield Obstacle(spare_s, partial(self._arrival_gap, closure, other, before))

    def against(self, wanted: Occupation) -> Notice | None:
        """What keeps a train from having this occupation, if anything does."""
        for blocked in self._blockages(wanted):
            if blocked.overlaps(wanted):
                return self._blockage(wanted, blocked)
        clashes = self._traffic.clashes(wanted)
        return self._train(wanted, clashes[0]) if clashes else None

    def closure(self, closure: ClosedPeriod) -> Notice:
        return Notice(
            code="closure",
            message=closure_message(closure.yard, closure.end, closure.arrivals, self._words),
            location=closure.yard,
            start=self._words.time(closure.start),
            end=self._words.time(closure.end),
        )

    def _closed_before(self, yard: str, time: int, *, arriving: bool) -> Iterator[Obstacle]:
        for closure in self._problem.closures:
            applies = closure.arrivals if arriving else closure.departures
            if applies and yard in closure.locations and closure.end <= time:
                yield Obstacle(time - closure.end, partial(self.closure, closure))

    def _entering(self, ours: Occupation) -> Iterator[Obstacle]:
        for blocked in self._blockages(ours):
            if blocked.end <= ours.entry:
                yield Obstacle(ours.entry - blocked.end, partial(self._blockage, ours, blocked))
        if nearest := self._traffic.ahead(ours):
            spare_s, other = nearest
            if spare_s >= 0:
                yield Obstacle(spare_s, partial(self._train, ours, other))

    def _leaving_first(self, ours: Occupation) -> Iterator[Obstacle]:
        """A train that waits on the line cannot pass one that is ahead of it on the same track."""
        if nearest := self._traffic.ahead(ours):
            _, other = nearest
            free = other.exit + ours.place.headway_s
            if other.forward == ours.forward and free > ours.entry:
                yield Obstacle(max(ours.exit - free, 0), partial(self._train, ours, other))

    def _blockages(self, ours: Occupation) -> Sequence[BlockedTrack]:
        return [blocked for blocked in self._problem.blockages if blocked.is_track_of(ours)]

    @cached_property
    def _arrivals(self) -> dict[str, list[tuple[int, str]]]:
        """The freight trains that end at each location, in order of arrival."""
        arrivals = defaultdict(list)
        for train in self._problem.timetable.trains.values():
            if train.kind == "freight":
                path = self._paths.get(train.id, train.planned)
                arrivals[path.route[-1]].append((path.times[-1], train.id))
        return {yard: sorted(trains) for yard, trains in arrivals.items()}

    def _arrival_gap(self, closure: ClosedPeriod, other: str, arrival: int) -> Notice:
        words = self._words
        return Notice(
            code="arrival_gap",
            message=f"{words.name(closure.yard)} takes one train every {duration(closure.arrival_gap_s)}, "
            f"and {other} arrives at {words.clock(arrival)}.",
            trains=(other,),
            location=closure.yard,
            start=words.time(arrival),
            end=words.time(arrival + closure.arrival_gap_s),
        )

    def _blockage(self, ours: Occupation, blocked: BlockedTrack) -> Notice:
        words = self._words
        when = words.period(blocked.start, blocked.end)
        message = f"Track {blocked.track} {words.where(ours)} is blocked {when}."
        period = ours._replace(entry=blocked.start, exit=blocked.end)
        return words.about(period, "blockage", message).model_copy(update={"trains": ()})

    def _train(self, ours: Occupation, other: Occupation) -> Notice:
        words = self._words
        passing = other.entry == other.exit
        when = f"at {words.clock(other.entry)}" if passing else words.period(other.entry, other.exit)
        return words.about(
            other, "train", f"{other.train} has track {other.track} {words.where(ours)} {when}."
        )
