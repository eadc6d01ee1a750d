"""One seeded incident, minute by minute, and what came of it."""

from collections import Counter
from dataclasses import dataclass, replace
from random import Random

from app.railway.timetable import Timetable
from app.railway.timetable_json.dump import timetable_document
from benchmarks.real_morning import busiest_destinations
from benchmarks.replay.behaviour import deviations
from benchmarks.replay.conflicts import Conflict, entries, meetings
from benchmarks.replay.control_room import WAIT_S, ControlRoom
from benchmarks.replay.reports import Reporting, stamp
from benchmarks.replay.trains import Instruction, RunningTrain
from tests.support.client import Api, expect

MINUTE = 60
# In minutes from the closure's start: when word comes, and when the yard is then to reopen.
REOPENINGS = {0: 60, 30: 90, 60: 120, 90: 105}
REOPENS_S = MINUTE * REOPENINGS[max(REOPENINGS)]
_MINUTES_AFTER = 20
ARRIVAL_GAP_S = 600
# A minute to the next report, two to pass an order on, and two to spare.
WARNING_S = 5 * MINUTE
_YARDS = 12
_LEAST_TRAINS = 3
_HOUR = 3600


def draw_closure(day: Timetable, seed: int) -> tuple[str, int]:
    """A busy freight destination and a start, such that several trains are due while it is closed."""
    random = Random(seed)
    yards = busiest_destinations(day, _YARDS)
    while True:
        # The day lacks the night trains of the day before, so its first hours are too empty.
        yard, start = (
            random.choice(yards),
            (day.span[0] // MINUTE + random.randrange(5 * 60, 22 * 60)) * MINUTE,
        )
        ends = (it.planned for it in day.trains.values() if it.kind == "freight")
        due = [
            it
            for it in ends
            if it.route[-1] == yard and start + 15 * MINUTE <= it.times[-1] < start + REOPENS_S
        ]
        if len(due) >= _LEAST_TRAINS:
            return yard, start


def closure_fields(yard: str, start: int, end: int) -> dict:
    return {"yard": yard, "start": stamp(start), "end": stamp(end), "arrival_gap_s": ARRIVAL_GAP_S}


def trains_around(day: Timetable, start: int, seed: int, back_s: int = _HOUR) -> list[RunningTrain]:
    near = (it for it in day.trains.values() if it.planned.times[-1] > start - back_s)
    return [RunningTrain(it, deviations(it, Random(f"{seed} {it.id}"))) for it in near]


@dataclass(frozen=True)
class Outcome:
    name: str
    hours: float
    answers: list[tuple[float, bool]]
    counts: Counter
    # Each conflict under orders that the service could have seen coming, and each odd answer.
    caused: list[Conflict]
    faults: list[str]


class Replay:
    def __init__(self, api: Api, day: Timetable, timetable_id: str, seed: int) -> None:
        self._api, self._day, self._timetable_id = api, day, timetable_id
        self._yard, self._start = draw_closure(day, seed)
        self._end = self._start + REOPENS_S + _MINUTES_AFTER * MINUTE
        self._trains = trains_around(day, self._start, seed)
        # The same day without the closure.
        self._undisturbed = {it.train.id: it.finished() for it in self._trains}
        self._reporting = Reporting(Random(seed))
        # For each minute: the instructions in force, and the trains that are let in or left to people.
        self._in_force: dict[int, tuple[dict[str, Instruction], dict[str, str]]] = {}
        self.name = f"{seed}: {self._yard} {stamp(self._start)[11:16]}Z"

    def run(self) -> Outcome:
        first = closure_fields(self._yard, self._start, self._start + REOPENINGS[0] * MINUTE)
        room = ControlRoom(self._api, timetable_id=self._timetable_id, closures=[first], name=self.name)
        instructions, exempt = {}, {}
        for now in range(self._start, self._end, MINUTE):
            for train in self._trains:
                train.run_until(now)
            room.report(now, self._reporting.due(self._trains, now, reliable=now == self._start))
            minute = (now - self._start) // MINUTE
            if minute and minute in REOPENINGS:
                room.revise(now, self._start + REOPENINGS[minute] * MINUTE)
            if room.decide():
                instructions = self._instruct(room.plan)
                codes = ((it["train"], it["code"]) for it in room.plan["orders"])
                exempt = exempt | {train: code for train, code in codes if code in ("admit", "manual")}
            self._in_force[now] = instructions, exempt
        room.end()
        finished = [it.finished() for it in self._trains]
        caused = self._judge_conflicts(finished, room.counts)
        room.counts["delay_s"] = sum(
            max(0, it.times[-1] - self._undisturbed[it.train.id].times[-1]) for it in finished
        )
        room.counts.update(self._with_hindsight())
        return Outcome(
            self.name, (self._end - self._start) / _HOUR, room.answers, room.counts, caused, room.faults
        )

    def _instruct(self, plan: dict) -> dict[str, Instruction]:
        calls = {it["id"]: it["calls"] for it in plan["trains"]}
        instructions = {
            train: Instruction.of(calls[train], first)
            if train in calls
            else Instruction(self._day.trains[train].planned, first)
            for train, first in plan["ordered_from"].items()
        }
        for it in self._trains:
            it.obey(instructions.get(it.train.id))
        return instructions

    def _conflicts(self, trains: list[RunningTrain]) -> list[Conflict]:
        closed = entries(trains, self._yard, self._start, self._start + REOPENS_S)
        return [*meetings(self._day.network, trains), *closed]

    def _judge_conflicts(self, finished: list[RunningTrain], counts: Counter) -> list[Conflict]:
        inherited = {it.key for it in meetings(self._day.network, self._undisturbed.values())}
        by_id, caused = {it.train.id: it for it in finished}, []
        for conflict in self._conflicts(finished):
            if not self._start <= conflict.time < self._end:
                continue
            exempt = self._in_force[conflict.time // MINUTE * MINUTE][1]
            codes = {exempt.get(train) for train in conflict.trains}
            if len(conflict.trains) == 1 and codes & {"admit", "manual"}:
                counts["admitted"] += 1
            elif not conflict.under_orders or conflict.key in inherited:
                counts["conflicts of ordinary traffic"] += 1
            elif "manual" in codes:
                counts["conflicts left to people"] += 1
            elif self._was_in_sight(conflict, [by_id[train] for train in conflict.trains]):
                caused.append(conflict)
            else:
                counts["conflicts without warning"] += 1
        return caused

    def _was_in_sight(self, conflict: Conflict, trains: list[RunningTrain]) -> bool:
        """Whether the reports and the orders of some minutes before led to it, with no more surprises."""
        then = (conflict.time - WARNING_S) // MINUTE * MINUTE
        if then < self._start:
            return False
        expected = []
        for it in trains:
            told = [(count, at) for at, count in self._reporting.told[it.train.id] if at <= then]
            count, as_of = max(told, default=(0, 0))
            known = RunningTrain(
                it.train, None, it.route, it.times[:count], it.tracks[:count], it.ordered[:count]
            )
            known.instruction = it.instruction
            known.obey(self._in_force[then][0].get(it.train.id))
            known.clock = as_of
            expected.append(known.finished())
        return any(it.key == conflict.key for it in self._conflicts(expected))

    def _with_hindsight(self) -> dict[str, int]:
        """One job that knows the reopening, and how every train would have run."""
        trains = {}
        for name, it in self._undisturbed.items():
            lasted = (ends - begins for begins, ends in zip(it.times, it.times[1:], strict=False))
            trains[name] = replace(
                it.train, planned=it.path, minimums=tuple(map(min, it.train.minimums, lasted))
            )
        document = timetable_document(replace(self._day, trains=trains, whole_span=None), {})
        job = {
            "timetable_id": self._api.upload(document.model_dump(mode="json", exclude_none=True)),
            "closures": [closure_fields(self._yard, self._start, self._start + REOPENS_S)],
            "scope": "closure",
            "max_line_wait_s": 600,
            "notice_s": 120,
            "improve_s": 2,
        }
        job = expect(self._api.post("/v1/jobs", json=job, params={"wait": WAIT_S}), 202)
        path = f"/v1/jobs/{job['id']}" + ("" if job["metrics"] else "/alternatives/0")
        plan = self._api.read(f"{path}/plan")
        admitted = sum(it["code"] == "admit" for it in plan["orders"])
        return {"hindsight delay_s": plan["metrics"]["total_delay_s"], "hindsight admitted": admitted}
