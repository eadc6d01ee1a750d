"""Decisions that make no sense: off the train's route, too late, or against each other."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from app.railway.clock import to_seconds
from app.railway.closure import ClosedPeriod
from app.railway.decisions import decision_words, hold_until, next_call
from app.railway.errors import Fault
from app.railway.occupations import arrival_at, departure_from
from app.railway.options import Decision
from app.railway.timetable import Past, Timetable, Train
from app.railway.wording import Wording

# A fault's code, the field that it is in, and its cause.
_Cause = tuple[str, str, str]

_NEEDS_A_PLAN = ("hold", "arrive_by", "divert")


@dataclass(frozen=True)
class DecisionCheck:
    """`timetable` and `pasts` have every train that the decisions name, if it exists."""

    decisions: Sequence[Decision]
    timetable: Timetable
    pasts: Mapping[str, Past]
    closures: Sequence[ClosedPeriod]
    now: int

    def faults(self) -> list[Fault]:
        """Contradictions are looked for once each decision makes sense by itself."""
        return list(self._of_each()) or list(self._contradictions())

    def _of_each(self) -> Iterator[Fault]:
        for index, decision in enumerate(self.decisions):
            if cause := self._unknown(decision) or self._too_late(decision):
                code, part, words = cause
                yield Fault(
                    code=code,
                    message=f"decisions[{index}] (`{decision.code}`): {words}",
                    field=f"decisions[{index}].{part}",
                    train=decision.train,
                    location=decision.location or decision.yard,
                )

    def _unknown(self, decision: Decision) -> _Cause | None:
        network = self.timetable.network
        if decision.train is not None and decision.train not in self.timetable.trains:
            return "unknown_train", "train", f"this timetable has no train {decision.train!r}."
        for part, name in (("location", decision.location), ("yard", decision.yard)):
            if name is not None and name not in network.locations:
                return f"unknown_{part}", part, f"there is no location {name!r}.{network.hint(name)}"
        place = network.locations.get(decision.location or "")
        known = [track.id for track in place.tracks] if place and place.kind != "yard" else None
        if decision.track is not None and known is not None and decision.track not in known:
            return (
                "unknown_track",
                "track",
                f"{decision.location} has no track {decision.track!r}, only {known}.",
            )
        for part, time in (("until", decision.until), ("time", decision.time)):
            try:
                if time is not None:
                    to_seconds(time, self.timetable.zone)
            except ValueError as error:
                return "bad_time", part, f"{error}."
        return None

    def _too_late(self, decision: Decision) -> _Cause | None:
        if decision.train is None:
            return None
        train, past = self.timetable.trains[decision.train], self.pasts[decision.train]
        if decision.code in _NEEDS_A_PLAN and past.happened == len(past.path.times):
            return "decision_too_late", "train", f"{train.id} has already arrived at {past.path.route[-1]}."
        if decision.code == "cancel" and past.happened:
            advice = "Divert it, or leave it to people with `manual`."
            return "decision_too_late", "train", f"{train.id} has already set out. {advice}"
        if decision.yard is not None:
            return self._bad_diversion(train, past, decision.yard)
        if decision.location is not None:
            return self._bad_place(decision, train, past, decision.location)
        return None

    def _bad_diversion(self, train: Train, past: Past, yard: str) -> _Cause | None:
        if train.kind != "freight":
            return "bad_decision", "train", f"{train.id} is a passenger train, and only freight is diverted."
        reached = past.path.route[: past.count // 2 + 1]
        if yard in reached and yard not in (train.planned.route[-1], past.path.route[-1]):
            return "decision_too_late", "yard", f"{train.id} has already reached {yard}, so cannot end there."
        return None

    def _bad_place(self, decision: Decision, train: Train, past: Past, location: str) -> _Cause | None:
        planned = train.planned.route
        routes = [past.path.route, *([planned] if past.is_on(planned) else [])]
        if all(next_call(route, location, past.happened) is None for route in routes):
            if location in past.path.route[: (past.happened + 1) // 2]:
                return "decision_too_late", "location", f"{train.id} has already left {location}."
            if location == past.path.route[-1]:
                return "decision_off_route", "location", f"{train.id} ends at {location}."
            if not any(it.code == "divert" and it.train == train.id for it in self.decisions):
                route = f"from {planned[0]} to {planned[-1]}"
                return "decision_off_route", "location", f"{location} is not on {train.id}'s route {route}."
        return self._bad_hold(decision, train, past, location) if decision.code == "hold" else None

    def _bad_hold(self, decision: Decision, train: Train, past: Past, location: str) -> _Cause | None:
        if (until := self._until(decision)) is None:
            return (
                "missing_field",
                "until",
                f"{train.id} is not on its way to a closed yard, so give `until`.",
            )
        call = next_call(past.path.route, location, past.happened)
        if call is None:
            return None
        if departure_from(call) < past.count and past.path.times[departure_from(call)] < until:
            return (
                "decision_too_late",
                "location",
                f"{train.id} leaves {location} before an order can reach it.",
            )
        if (
            call
            and arrival_at(call) < past.count
            and self.timetable.network.locations[location].kind != "yard"
        ):
            track = past.path.tracks[arrival_at(call)]
            if decision.track not in (None, track):
                return "decision_too_late", "track", f"{train.id} has already taken track {track} there."
        return None

    def _until(self, hold: Decision) -> int | None:
        train, past = self.timetable.trains[hold.train or ""], self.pasts[hold.train or ""]
        planned = train.planned.route
        call = next_call(planned, hold.location or "", past.happened) if past.is_on(planned) else None
        return hold_until(hold, self.timetable, call, self.closures)

    def _contradictions(self) -> Iterator[Fault]:
        by_train = defaultdict(list)
        for index, decision in enumerate(self.decisions):
            by_train[decision.train].append(index)
        for_all = by_train.pop(None, [])
        words = Wording(self.timetable, self.now)
        for indices in by_train.values():
            # A decision that is given twice says nothing new, and must not make the pairs many.
            distinct = {self.decisions[index].model_copy(update={"note": None}): index for index in indices}
            held = {self.decisions[index].location for index in indices}
            general = [index for index in for_all if self.decisions[index].location in held]
            for first, second in combinations(sorted([*distinct.values(), *general]), 2):
                one, other = self.decisions[first], self.decisions[second]
                if self._rules_out(one, other) or self._rules_out(other, one):
                    said = [decision_words(it, self.timetable, words) for it in (one, other)]
                    yield Fault(
                        code="contradictory_decisions",
                        message=f"decisions[{first}] ({said[0]}) contradicts "
                        f"decisions[{second}] ({said[1]}). Withdraw one.",
                        field=f"decisions[{second}]",
                        train=one.train or other.train,
                    )
                    break

    def _rules_out(self, one: Decision, other: Decision) -> bool:
        if one.train is None:
            return False
        route = self.timetable.trains[one.train].planned.route
        match one.code, other.code:
            case "cancel", _:
                return other.code in (*_NEEDS_A_PLAN, "admit", "manual")
            case "manual", _:
                return other.code in _NEEDS_A_PLAN
            case "divert", "divert":
                return one.yard != other.yard
            case "divert", "hold":
                return one.yard == other.location
            case "divert", "admit":
                return not any(
                    one.yard in it.locations or (it.departures and route[0] in it.locations)
                    for it in self.closures
                )
            case "hold", "hold":
                tracks = {one.track, other.track} - {None}
                return one.location == other.location and len(tracks) > 1
            case "hold", "no_hold":
                return one.location == other.location if other.location else one.location != route[0]
            case "hold", "arrive_by" if one.until is not None and other.time is not None:
                return to_seconds(one.until, self.timetable.zone) > to_seconds(
                    other.time, self.timetable.zone
                )
        return False
