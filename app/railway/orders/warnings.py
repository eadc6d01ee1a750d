"""What a plan leans on, and what it leaves to the dispatcher."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.railway.network import Location
from app.railway.notice import Notice
from app.railway.occupations import Occupation, Traffic, TrainRun, call_of
from app.railway.orders.closure_doubts import closure_doubts
from app.railway.orders.inferred_layout import inferred_layout
from app.railway.orders.itinerary import Itinerary
from app.railway.problem import Problem
from app.railway.timetable import Paths
from app.railway.wording import Wording, duration, listed

URGENT = ("line_blocked", "too_late_to_stop", "possible_parts")


def line_blocked(itineraries: Sequence[Itinerary], words: Wording) -> Iterator[Notice]:
    """The longest wait first."""
    waits = [wait for it in itineraries for wait in it.blocking_waits]
    for wait in sorted(waits, key=lambda wait: -wait.length_s):
        if (run := wait.occupation) is not None:
            message = (
                f"{run.train} stands on the open line {words.where(run)} for {duration(wait.length_s)}, "
                f"{words.until(wait.until)}, and blocks track {run.track}."
            )
            yield words.about(run._replace(entry=wait.free), "line_blocked", message)


@dataclass(frozen=True)
class Warnings:
    problem: Problem
    paths: Paths
    itineraries: Sequence[Itinerary]
    traffic: Traffic
    words: Wording

    def all(self) -> tuple[Notice, ...]:
        """Those that may mean danger come first."""
        return (
            *line_blocked(self.itineraries, self.words),
            *self._too_late_to_stop(),
            *self._passenger_clashes(),
            *self._extra_train_clashes(),
            *self._on_blocked_tracks(),
            *closure_doubts(self.problem, self.paths, self.words),
            *self._outdated_estimates(),
            *self._assumed_in_closure(),
            *self._held_at_station_origins(),
            *self._unknown_lengths(),
            *self._unknown_equipment(),
            *self._calls_at_closed_yards(),
            *self._skipped_stops(),
            *self._past_valid_until(),
            *inferred_layout(self.itineraries),
        )

    def _run(self, train: str) -> TrainRun:
        timetable = self.problem.timetable
        return TrainRun(timetable, timetable.trains[train], self.problem.path(self.paths, train))

    def _runs(self) -> Iterator[TrainRun]:
        return map(self._run, self.problem.timetable.trains)

    def _too_late_to_stop(self) -> Iterator[Notice]:
        """What the rules would forbid, if an order could still reach the train."""
        problem, words = self.problem, self.words
        advice = f"No order reaches it before {words.clock(problem.fixed_until)}."
        for train, past in problem.past.items():
            if not past.committed:
                continue
            run = self._run(train)
            for event in range(past.happened, past.count):
                yield from self._uses_closed_yard(run, event, advice)
            for ours in run.occupations(past.happened - 1):
                if ours.position < past.count and (fault := self._runs_into(run, ours)):
                    what, others = fault
                    message = f"{train} is on track {ours.track} {words.where(ours)} {what}. {advice}"
                    yield words.about(ours, "too_late_to_stop", message, *others)

    def _uses_closed_yard(self, run: TrainRun, event: int, advice: str) -> Iterator[Notice]:
        problem, path, train = self.problem, run.path, run.train
        location, time = path.route[call_of(event)], path.times[event]
        barred = train.kind == "freight" and train.id not in problem.admitted
        if not barred or event not in (0, len(path.times) - 1):
            return
        if event and train.id in problem.taken(self.paths):
            return
        if not any(closure.bars(location, time, arriving=event > 0) for closure in problem.closures):
            return
        yield Notice(
            code="too_late_to_stop",
            message=f"{train.id} {'runs into' if event else 'leaves'} {self.words.name(location)} at "
            f"{self.words.clock(time)}, although it is closed. {advice}",
            trains=(train.id,),
            location=location,
            start=self.words.time(time),
        )

    def _runs_into(self, run: TrainRun, ours: Occupation) -> tuple[str, tuple[str, ...]] | None:
        """A blockage or a train that it meets before the notice is up, in words; and that train."""
        problem, words = self.problem, self.words
        for blocked in problem.blockages:
            begins = max(ours.entry, blocked.start)
            if (
                blocked.is_track_of(ours)
                and blocked.overlaps(ours)
                and problem.now <= begins <= problem.fixed_until
            ):
                return f"at {words.clock(begins)}, although it is blocked", ()
        ordered = ours.position + 1 >= problem.ordered_from.get(ours.train, len(run.path.times))
        if not (ordered or (run.train.kind == "freight" and not problem.closure_scope)):
            return None
        for other in self.traffic.clashes(ours):
            begins = max(ours.entry, other.entry)
            as_planned = _as_planned(run, ours) and _as_planned(self._run(other.train), other)
            if problem.now <= begins < problem.fixed_until and not as_planned:
                return f"at {words.clock(begins)}, too close to {other.train}", (other.train,)
        return None

    def _first_clashes(
        self, occupations: Iterator[Occupation]
    ) -> Iterator[tuple[Occupation, Occupation, str]]:
        """For each pair of trains, their first clash that is still to come, and where and when it is."""
        pairs = set()
        for ours in occupations:
            for other in self.traffic.clashes(ours):
                pair, time = frozenset((ours.train, other.train)), max(ours.entry, other.entry)
                if time >= self.problem.now and pair not in pairs:
                    pairs.add(pair)
                    yield (
                        ours,
                        other,
                        f"on track {ours.track} {self.words.where(ours)} at {self.words.clock(time)}",
                    )

    def _passenger_clashes(self) -> Iterator[Notice]:
        """A late passenger train is fixed, so the plan cannot keep it from another."""
        off_plan = (
            ours
            for it in self.itineraries
            if it.train.kind == "passenger" and not self.problem.closure_scope
            for ours in it.occupations(it.count - 1)
            if not _as_planned(it, ours)
        )
        for ours, other, where in self._first_clashes(off_plan):
            if self.problem.timetable.trains[other.train].kind == "passenger":
                message = (
                    f"{ours.train} is off its plan and clashes with {other.train} {where}. "
                    "Both are passenger trains, so the plan leaves it to you to keep them apart."
                )
                yield self.words.about(ours, "passenger_clash", message, other.train)

    def _extra_train_clashes(self) -> Iterator[Notice]:
        """They count as planned, but nobody has seen them among the timetable's own conflicts."""
        problem = self.problem
        extra = [train.id for train in problem.options.extra_trains if not problem.closure_scope]
        extra = [train for train in extra if train not in problem.set_aside]
        for ours, other, where in self._first_clashes(
            it for train in extra for it in self._run(train).occupations()
        ):
            message = (
                f"Extra train {ours.train} clashes with {other.train} {where}. "
                "Both run as planned, so the plan leaves it to you to keep them apart."
            )
            yield self.words.about(ours, "extra_train_clash", message, other.train)

    def _on_blocked_tracks(self) -> Iterator[Notice]:
        problem, words = self.problem, self.words
        begun = [blocked for blocked in problem.blockages if blocked.start <= problem.now < blocked.end]
        for run in self._runs() if begun else ():
            position = problem.past[run.train.id].happened - 1
            if not 0 <= position < len(run.path.tracks):
                continue
            ours = run.occupation(position)
            if any(blocked.is_track_of(ours) for blocked in begun):
                message = (
                    f"{ours.train} is already on blocked track {ours.track} {words.where(ours)}. "
                    f"The plan assumes that it can leave at {words.clock(ours.exit)}."
                )
                yield words.about(ours, "on_blocked_track", message)

    def _outdated_estimates(self) -> Iterator[Notice]:
        for estimate in self.problem.outdated_estimates:
            left = self.words.name(estimate.location) if estimate.location else "the last location on its way"
            yield Notice(
                code="estimate_outdated",
                message=f"The estimate for {estimate.train} changes nothing, since it has left {left}.",
                trains=(estimate.train,),
                location=estimate.location,
            )

    def _assumed_in_closure(self) -> Iterator[Notice]:
        """The past is taken as given, even where it has a train use the yard after that closed."""
        problem, words = self.problem, self.words
        seen = {(it.train, it.location) for it in problem.options.positions if it.arrival}
        for closure in (it for it in problem.closures if it.start < problem.now):
            for train in problem.timetable.trains.values():
                if train.kind != "freight" or train.id in problem.admitted:
                    continue
                past, path = problem.past[train.id], problem.path(self.paths, train.id)
                time = path.times[-1]
                assumed = past.happened == len(path.times) and (train.id, path.route[-1]) not in seen
                if assumed and closure.bars(path.route[-1], time, arriving=True):
                    yield Notice(
                        code="arrival_assumed",
                        message=f"{train.id} is assumed to have arrived at {words.name(path.route[-1])} at "
                        f"{words.clock(time)}, after it closed. If it has not, report its position.",
                        trains=(train.id,),
                        location=path.route[-1],
                        start=words.time(time),
                    )

    def _held_at_station_origins(self) -> Iterator[Notice]:
        for itinerary in self.itineraries:
            origin = self.problem.timetable.network.locations[itinerary.path.route[0]]
            if (wait := itinerary.waits.get(-1)) and origin.kind == "station":
                yield Notice(
                    code="held_at_station_origin",
                    message=f"{itinerary.train.id} is held at its origin, {origin.label}, where the plan "
                    f"gives it no track. Check that it can stand there until {self.words.clock(wait.until)}.",
                    trains=(itinerary.train.id,),
                    location=origin.id,
                    start=self.words.time(wait.free),
                    end=self.words.time(wait.until),
                )

    def _unknown_lengths(self) -> Iterator[Notice]:
        waits = (wait for it in self.itineraries if it.train.length_m is None for wait in it.waits.values())
        for stay in (wait.occupation for wait in waits):
            if stay is None or not isinstance(stay.place, Location) or not stay.has_track:
                continue
            if (length_m := stay.place.track(stay.track).length_m) is not None:
                message = (
                    f"The length of {stay.train} is unknown. Check that it fits track {stay.track} "
                    f"at {stay.place.label}, which is {length_m:g} m long."
                )
                yield self.words.about(stay, "unknown_length", message)

    def _unknown_equipment(self) -> Iterator[Notice]:
        """One for each train that is held on, or moved to, tracks that do not say what they offer."""
        for it in (itinerary for itinerary in self.itineraries if itinerary.train.needs):
            unknown = [
                ours
                for ours in it.occupations(it.count - 1)
                if ours.has_track and ours.place.track(ours.track).offers is None
                if (ours.is_dwell and ours.position in it.waits)
                or (ours.position >= it.count and ours.track != it.planned_track(ours.position))
            ]
            if unknown:
                tracks = listed([f"track {ours.track} {self.words.where(ours)}" for ours in unknown])
                message = (
                    f"{it.train.id} needs {listed(it.train.needs)}. Check {tracks}, of which that is unknown."
                )
                yield self.words.about(unknown[0], "unknown_equipment", message)

    def _calls_at_closed_yards(self) -> Iterator[Notice]:
        problem, words = self.problem, self.words
        for closure in problem.closures:
            for train in problem.timetable.trains:
                path = problem.path(self.paths, train)
                if path.times[0] >= closure.end or set(closure.locations).isdisjoint(path.route[1:-1]):
                    continue
                run = self._run(train)
                for call in (
                    it for it in run.occupations() if it.is_dwell and it.place.id in closure.locations
                ):
                    during = call.entry < closure.end and call.exit >= max(closure.start, problem.now)
                    if during and run.has_planned_stop(call.position):
                        message = (
                            f"{train} calls at {words.name(call.place.id)} "
                            f"{words.period(call.entry, call.exit)}, while it is closed. "
                            "The plan lets it; check that the yard can."
                        )
                        yield words.about(call, "call_at_closed_yard", message)

    def _skipped_stops(self) -> Iterator[Notice]:
        for itinerary in self.itineraries:
            train, planned = itinerary.train, itinerary.train.planned.route
            if itinerary.path.route == planned:
                continue
            reached = {call_of(event) for event in itinerary.planned_events if event is not None}
            stops = (call for call in range(1, len(planned) - 1) if train.stops[call])
            if skipped := [planned[call] for call in stops if call not in reached]:
                names = listed([self.words.name(location) for location in skipped])
                message = f"On its new route, {train.id} does not make its planned stop at {names}."
                yield Notice(code="stops_skipped", message=message, trains=(train.id,), location=skipped[0])

    def _past_valid_until(self) -> Iterator[Notice]:
        limit = self.problem.timetable.valid_until
        if late := [itinerary for itinerary in self.itineraries if itinerary.path.times[-1] > limit]:
            trains = tuple(itinerary.train.id for itinerary in late)
            yield Notice(
                code="past_valid_until",
                message=f"{listed(trains)} {'runs' if len(trains) == 1 else 'run'} past "
                f"{self.words.clock(limit)}, when the timetable ends. "
                "After that the railway only looks empty.",
                trains=trains,
                start=self.words.time(limit),
                end=self.words.time(max(itinerary.path.times[-1] for itinerary in late)),
            )


def _as_planned(run: TrainRun, occupation: Occupation) -> bool:
    position = occupation.position
    on_time = run.delay_s(position) == run.delay_s(position + 1) == 0
    return on_time and occupation.track == run.planned_track(position)
