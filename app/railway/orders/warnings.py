"""What a plan leans on, and what it leaves to the dispatcher."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from app.railway.network import Location, Segment
from app.railway.notice import Notice
from app.railway.occupations import planned_occupation
from app.railway.orders.journey import Journey
from app.railway.orders.traffic import Traffic
from app.railway.orders.wording import Wording, listed, place_fields
from app.railway.problem import Problem
from app.railway.timetable import Paths, Train, TrainPath


@dataclass(frozen=True)
class Warnings:
    problem: Problem
    paths: Paths
    journeys: Sequence[Journey]
    traffic: Traffic
    words: Wording

    def all(self) -> tuple[Notice, ...]:
        """Those that may mean danger come first."""
        return (
            *self._passenger_clashes(),
            *self._on_blocked_tracks(),
            *self._no_train_interrupted(),
            *self._assumed_in_closure(),
            *self._held_at_station_origins(),
            *self._unknown_lengths(),
            *self._calls_at_closed_yards(),
            *self._skipped_stops(),
            *self._past_valid_until(),
        )

    def _trains(self) -> Iterator[tuple[Train, TrainPath]]:
        for train in self.problem.timetable.trains.values():
            yield train, self.paths.get(train.id, train.planned)

    def _about(self, code: str, message: str, train: str, path: TrainPath, occupation: int) -> Notice:
        return Notice(
            code=code,
            message=message,
            trains=(train,),
            track=path.tracks[occupation],
            start=self.words.time(path.times[occupation]),
            end=self.words.time(path.times[occupation + 1]),
            **place_fields(self.problem.timetable.network.place(path.route, occupation)),
        )

    def _passenger_clashes(self) -> Iterator[Notice]:
        """A late passenger train is fixed, so the plan cannot keep it from another. Once for each pair."""
        problem, pairs = self.problem, set()
        for journey in (journey for journey in self.journeys if journey.train.kind == "passenger"):
            train, path = journey.train.id, journey.path
            for at in range(max(journey.count - 1, 0), len(path.tracks)):
                on_time = journey.delay_s(at) == journey.delay_s(at + 1) == 0
                if (on_time and path.tracks[at] == journey.planned_track(at)) or not journey.has_tracks(at):
                    continue
                ours = self.traffic.visit(train, at)
                for other in self.traffic.clashes(journey.place(at), path.tracks[at], ours):
                    pair = frozenset((train, other.train))
                    to_come = max(ours.entry, other.entry) >= problem.now
                    if (
                        to_come
                        and pair not in pairs
                        and problem.timetable.trains[other.train].kind == "passenger"
                    ):
                        pairs.add(pair)
                        message = (
                            f"{train} is off its plan and clashes with {other.train} on track "
                            f"{path.tracks[at]} {self.words.where(path.route, at)} at "
                            f"{self.words.clock(max(ours.entry, other.entry))}. Both are passenger trains, "
                            "so the plan leaves it to you to keep them apart."
                        )
                        warning = self._about("passenger_clash", message, train, path, at)
                        yield warning.model_copy(update={"trains": (train, other.train)})

    def _on_blocked_tracks(self) -> Iterator[Notice]:
        problem, words = self.problem, self.words
        blocked = {
            (it.on_segment, it.place, it.track)
            for it in problem.blockages
            if it.start <= problem.now < it.end
        }
        for train, path in self._trains() if blocked else ():
            at = problem.past[train.id].count - 1
            if not 0 <= at < len(path.tracks):
                continue
            place = problem.timetable.network.place(path.route, at)
            if (isinstance(place, Segment), place.id, path.tracks[at]) in blocked:
                message = (
                    f"{train.id} is already on blocked track {path.tracks[at]} "
                    f"{words.where(path.route, at)}. The plan assumes that it can leave at "
                    f"{words.clock(path.times[at + 1])}."
                )
                yield self._about("on_blocked_track", message, train.id, path, at)

    def _no_train_interrupted(self) -> Iterator[Notice]:
        problem = self.problem
        if problem.interrupted or (self.paths and not problem.closures):
            return
        closures = "The closure interrupts" if len(problem.closures) == 1 else "The closures interrupt"
        message = f"{closures} no train" if problem.closures else "No train is affected by a blockage"
        if problem.closures and problem.options.admit:
            message += " that is not admitted"
        message += "." if self.paths else ", so the plan is empty: every train runs as planned."
        yield Notice(code="no_train_interrupted", message=message)

    def _assumed_in_closure(self) -> Iterator[Notice]:
        """The past is taken as given, even where it has a train use the yard after that closed."""
        problem, words = self.problem, self.words
        seen = {(it.train, it.location) for it in problem.options.positions if it.arrival}
        for closure in (it for it in problem.closures if it.start < problem.now):
            for train, path in self._trains():
                if train.kind != "freight" or train.id in problem.options.admit:
                    continue
                past, time = problem.past[train.id], path.times[-1]
                if not (closure.arrivals and past.arrived and path.route[-1] == closure.yard):
                    continue
                if closure.start <= time < closure.end and (train.id, closure.yard) not in seen:
                    yield Notice(
                        code="arrival_assumed",
                        message=f"{train.id} is assumed to have arrived at {words.name(closure.yard)} at "
                        f"{words.clock(time)}, after it closed. If it has not, report its position.",
                        trains=(train.id,),
                        location=closure.yard,
                        start=words.time(time),
                    )

    def _held_at_station_origins(self) -> Iterator[Notice]:
        for journey in self.journeys:
            origin, wait = (
                self.problem.timetable.network.locations[journey.path.route[0]],
                journey.waits.get(-1),
            )
            if wait and origin.kind == "station":
                yield Notice(
                    code="held_at_station_origin",
                    message=f"{journey.train.id} is held at its origin, {origin.label}, where the plan gives "
                    f"it no track. Check that it can stand there until {self.words.clock(wait.until)}.",
                    trains=(journey.train.id,),
                    location=origin.id,
                    start=self.words.time(wait.free),
                    end=self.words.time(wait.until),
                )

    def _unknown_lengths(self) -> Iterator[Notice]:
        for journey in (journey for journey in self.journeys if journey.train.length_m is None):
            for at in (at for at in journey.waits if at > 0 and journey.has_tracks(at)):
                if not isinstance(station := journey.place(at), Location):
                    continue
                track = next(track for track in station.tracks if track.id == journey.path.tracks[at])
                if track.length_m is not None:
                    message = (
                        f"The length of {journey.train.id} is unknown. Check that it fits track {track.id} "
                        f"at {station.label}, which is {track.length_m:g} m long."
                    )
                    yield self._about("unknown_length", message, journey.train.id, journey.path, at)

    def _calls_at_closed_yards(self) -> Iterator[Notice]:
        problem, words = self.problem, self.words
        for closure in problem.closures:
            for train, path in self._trains():
                if path.times[0] >= closure.end or closure.yard not in path.route[1:-1]:
                    continue
                journey = Journey(problem, train, path)
                for at in range(1, len(path.tracks), 2):
                    during = path.times[at] < closure.end and path.times[at + 1] >= max(
                        closure.start, problem.now
                    )
                    if path.route[(at + 1) // 2] == closure.yard and during and _stops(journey, at):
                        message = (
                            f"{train.id} calls at {words.name(closure.yard)} "
                            f"{words.period(path.times[at], path.times[at + 1])}, while it is closed. "
                            "The plan lets it; check that the yard can."
                        )
                        yield self._about("call_at_closed_yard", message, train.id, path, at)

    def _skipped_stops(self) -> Iterator[Notice]:
        for journey in self.journeys:
            train, planned = journey.train, journey.train.planned.route
            if journey.path.route == planned:
                continue
            reached = {(event + 1) // 2 for event in journey.events if event is not None}
            skipped = [
                planned[call]
                for call in range(1, len(planned) - 1)
                if train.stops[call] and call not in reached
            ]
            if skipped:
                names = listed([self.words.name(location) for location in skipped])
                message = f"On its new route, {train.id} does not make its planned stop at {names}."
                yield Notice(code="stops_skipped", message=message, trains=(train.id,), location=skipped[0])

    def _past_valid_until(self) -> Iterator[Notice]:
        limit = self.problem.timetable.valid_until
        late = [journey for journey in self.journeys if journey.path.times[-1] > limit]
        if late:
            trains = tuple(journey.train.id for journey in late)
            yield Notice(
                code="past_valid_until",
                message=f"{listed(trains)} {'runs' if len(trains) == 1 else 'run'} past "
                f"{self.words.clock(limit)}, when the timetable ends. "
                "After that the railway only looks empty.",
                trains=trains,
                start=self.words.time(limit),
                end=self.words.time(max(journey.path.times[-1] for journey in late)),
            )


def _stops(journey: Journey, occupation: int) -> bool:
    planned = planned_occupation(journey.events, occupation)
    return planned is not None and journey.train.stops[(planned + 1) // 2]
