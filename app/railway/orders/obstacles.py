"""What stands in a train's way under a plan, each as a statement of fact."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from app.railway.closure import ClosedPeriod
from app.railway.network import Location, Segment
from app.railway.notice import Notice
from app.railway.orders.journey import Journey, Wait
from app.railway.orders.traffic import Traffic, Visit
from app.railway.orders.wording import Wording, duration, place_fields
from app.railway.problem import BlockedTrack, Problem
from app.railway.timetable import Paths


class Obstacle(NamedTuple):
    """A train that ran more than `spare_s` earlier would run into this."""

    spare_s: int
    describe: Callable[[], Notice]


class Obstacles:
    def __init__(self, problem: Problem, paths: Paths, traffic: Traffic, words: Wording) -> None:
        self._problem, self._paths, self._traffic, self._words = problem, paths, traffic, words
        self._blocked: dict[tuple[bool, str, str | None], list[BlockedTrack]] = defaultdict(list)
        for blocked in problem.blockages:
            self._blocked[blocked.on_segment, blocked.place, blocked.track].append(blocked)

    def after(self, journey: Journey, wait: Wait) -> Iterator[Obstacle]:
        """In the order of the route, what the train would meet if it cut this wait short."""
        path = journey.path
        if wait.occupation < 0:
            yield from self._closed_before(path.route[0], path.times[0], arriving=False)
        elif wait.occupation % 2 == 0:
            yield from self._leaving_first(journey, wait.occupation)
        for occupation in range(wait.occupation + 1, len(path.tracks)):
            if journey.delay_s(occupation) == 0 and journey.train.id not in self._problem.interrupted:
                return  # It is back on its times, which it may not run ahead of.
            if journey.has_tracks(occupation):
                yield from self._entering(journey, occupation)
        yield from self.at_destination(journey)

    def blockages_after(self, journey: Journey, wait: Wait) -> Iterator[Notice]:
        """The blockages further on that the train would come to before their end, but for this wait."""
        path = journey.path
        for occupation in range(wait.occupation + 1, len(path.tracks)) if self._blocked else ():
            for blocked in self._blockages(journey.place(occupation), path.tracks[occupation]):
                if 0 <= path.times[occupation] - blocked.end < wait.length_s:
                    yield self._blockage(path.route, occupation, blocked)

    def at_destination(self, journey: Journey) -> Iterator[Obstacle]:
        train, yard, arrival = journey.train, journey.path.route[-1], journey.path.times[-1]
        if train.kind != "freight":
            return
        if train.id not in self._problem.options.admit:
            yield from self._closed_before(yard, arrival, arriving=True)
        arrivals = self._arrivals.get(yard, [])
        if index := bisect_left(arrivals, (arrival,)):
            before, other = arrivals[index - 1]
            for closure in self._problem.closures:
                if closure.yard == yard and closure.arrival_gap_s and before >= closure.end:
                    spare_s = arrival - before - closure.arrival_gap_s
                    if spare_s >= 0:
                        yield Obstacle(spare_s, partial(self._arrival_gap, closure, other, before))

    def on_track(
        self, route: Sequence[str], occupation: int, track: str | None, ours: Visit
    ) -> Notice | None:
        """What keeps a train on `route` from using this track at the times of `ours`, if anything does."""
        place = self._problem.timetable.network.place(route, occupation)
        if isinstance(place, Location) and place.kind == "yard":
            return None
        for blocked in self._blockages(place, track):
            if ours.entry < blocked.end and (ours.entry >= blocked.start or ours.exit > blocked.start):
                return self._blockage(route, occupation, blocked)
        clashes = self._traffic.clashes(place, track, ours)
        return self._train(route, occupation, track, clashes[0]) if clashes else None

    def closure(self, closure: ClosedPeriod) -> Notice:
        words = self._words
        what = "" if closure.arrivals else " to departures"
        return Notice(
            code="closure",
            message=f"{words.name(closure.yard)} is closed{what} until {words.clock(closure.end)}.",
            location=closure.yard,
            start=words.time(closure.start),
            end=words.time(closure.end),
        )

    def _closed_before(self, yard: str, time: int, *, arriving: bool) -> Iterator[Obstacle]:
        for closure in self._problem.closures:
            applies = closure.arrivals if arriving else closure.departures
            if applies and closure.yard == yard and closure.end <= time:
                yield Obstacle(time - closure.end, partial(self.closure, closure))

    def _entering(self, journey: Journey, occupation: int) -> Iterator[Obstacle]:
        place, route, track = journey.place(occupation), journey.path.route, journey.path.tracks[occupation]
        ours = self._traffic.visit(journey.train.id, occupation)
        for blocked in self._blockages(place, track):
            if blocked.end <= ours.entry:
                yield Obstacle(ours.entry - blocked.end, partial(self._blockage, route, occupation, blocked))
        ahead = self._traffic.ahead(place, track, ours)
        if ahead and ahead[0] >= 0:
            yield Obstacle(ahead[0], partial(self._train, route, occupation, track, ahead[1]))

    def _leaving_first(self, journey: Journey, occupation: int) -> Iterator[Obstacle]:
        """A train that waits on the line cannot pass one that is ahead of it on the same track."""
        place, route, track = journey.place(occupation), journey.path.route, journey.path.tracks[occupation]
        ours = self._traffic.visit(journey.train.id, occupation)
        ahead = self._traffic.ahead(place, track, ours)
        if ahead and ahead[1].forward == ours.forward and ahead[1].exit + place.headway_s > ours.entry:
            spare_s = max(ours.exit - ahead[1].exit - place.headway_s, 0)
            yield Obstacle(spare_s, partial(self._train, route, occupation, track, ahead[1]))

    def _blockages(self, place: Location | Segment, track: str | None) -> Sequence[BlockedTrack]:
        return self._blocked.get((isinstance(place, Segment), place.id, track), ())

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

    def _blockage(self, route: Sequence[str], occupation: int, blocked: BlockedTrack) -> Notice:
        words = self._words
        return Notice(
            code="blockage",
            message=f"Track {blocked.track} {words.where(route, occupation)} is blocked "
            f"{words.period(blocked.start, blocked.end)}.",
            track=blocked.track,
            start=words.time(blocked.start),
            end=words.time(blocked.end),
            **place_fields(self._problem.timetable.network.place(route, occupation)),
        )

    def _train(self, route: Sequence[str], occupation: int, track: str | None, other: Visit) -> Notice:
        words = self._words
        passing = other.entry == other.exit
        when = f"at {words.clock(other.entry)}" if passing else words.period(other.entry, other.exit)
        return Notice(
            code="train",
            message=f"{other.train} has track {track} {words.where(route, occupation)} {when}.",
            trains=(other.train,),
            track=track,
            start=words.time(other.entry),
            end=words.time(other.exit),
            **place_fields(self._problem.timetable.network.place(route, occupation)),
        )
