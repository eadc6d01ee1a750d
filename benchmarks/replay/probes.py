"""Three single measures: a slip's withdrawals, a whole country in one update, and a long log."""

import time
from collections import Counter
from statistics import median

from app.railway.timetable import Timetable
from benchmarks.replay.control_room import ControlRoom
from benchmarks.replay.loop import MINUTE, closure_fields, draw_closure, trains_around
from benchmarks.replay.reports import Report, stamp
from tests.support.client import Api, expect

_CLOSED_S = 180 * MINUTE
_SLIP_S = 30 * MINUTE
_COUNTRY = 300
_SAMPLES = 20
_SHORT_LOG = 150


def _opened(api: Api, day: Timetable, timetable_id: str, seed: int, **options) -> tuple[ControlRoom, int]:
    yard, start = draw_closure(day, seed)
    closure = closure_fields(yard, start, start + _CLOSED_S)
    room = ControlRoom(api, timetable_id=timetable_id, closures=[closure], **options)
    room.decide()
    return room, start


def slip(api: Api, day: Timetable, timetable_id: str, seeds: range) -> str:
    """Trains run to time. An hour into a three-hour closure, its end slips."""
    counts = Counter()
    for seed in seeds:
        room, start = _opened(api, day, timetable_id, seed)
        now = start + 60 * MINUTE
        room.update(now)
        room.decide()
        counts["standing"] += sum(it["state"] == "given" for it in room.orders())
        before = room.counts["withdrawn"]
        room.revise(now, start + _CLOSED_S + _SLIP_S)
        room.decide()
        counts["withdrawn"] += room.counts["withdrawn"] - before
        room.end()
    share = counts["withdrawn"] / counts["standing"]
    return f"A 30-minute slip withdrew {counts['withdrawn']} of {counts['standing']} orders ({share:.1%})."


def country(api: Api, day: Timetable, timetable_id: str, seeds: range) -> str:
    """The day never has 300 trains under way, so the last in and the next out make up the number."""
    taken = []
    for seed in seeds[:4]:
        room, start = _opened(api, day, timetable_id, seed)
        trains = trains_around(day, start, seed, back_s=12 * 3600)
        for now in range(start, start + 5 * MINUTE, MINUTE):
            for train in trains:
                train.run_until(now)
            nearest = sorted(trains, key=lambda it: _distance_s(it, now))[:_COUNTRY]
            room.report(now, [Report(it, len(it.times), now) for it in nearest])
            taken.append(room.answers[-1][0])
            room.decide()
        room.end()
    figures = f"median {median(taken):.2f} s, worst {max(taken):.2f} s"
    return f"{_COUNTRY} trains in one feed, {len(taken)} times: {figures}."


def _distance_s(train, now: int) -> int:
    if train.arrived:
        return now - train.times[-1]
    return 0 if train.times else max(0, train.train.planned.times[0] - now)


def long_log(api: Api, day: Timetable, timetable_id: str, seeds: range) -> str:
    """Two like incidents take the same updates in turn, so that the machine's load falls on both."""
    rooms = []
    for length in (_SHORT_LOG, 10 * _SHORT_LOG):
        room, start = _opened(api, day, timetable_id, seeds[0])
        while expect(api.post(f"{room.path}/updates", json={"note": "No news."}), 200)["log_length"] < length:
            pass
        rooms.append(room)
    stored, answered = ([], []), ([], [])
    for now in range(start + 1, start + 1 + _SAMPLES):
        for index, room in enumerate(rooms):
            began = time.perf_counter()
            expect(api.post(f"{room.path}/updates", json={"now": stamp(now)}), 200)
            stored[index].append(time.perf_counter() - began)
            api.read(room.path, wait=60)
            answered[index].append(time.perf_counter() - began)
    for room in rooms:
        room.end()
    ratios = [median(long) / median(short) for short, long in (stored, answered)]
    return (
        f"With {10 * _SHORT_LOG} log entries in place of {_SHORT_LOG}, an update takes "
        f"{ratios[0]:.2f} times as long to store, and {ratios[1]:.2f} times as long to answer."
    )
