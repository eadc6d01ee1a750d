"""The replay's simulator must be able to find what it reports none of."""

from collections import Counter
from dataclasses import replace

import pytest

from app.examples.demo import demo_closure, demo_timetable
from app.railway.timetable_json.parse import read_timetable
from benchmarks.replay import loop
from benchmarks.replay.conflicts import meetings
from benchmarks.replay.trains import Instruction, RunningTrain


@pytest.fixture(scope="module")
def day():
    return read_timetable(demo_timetable()).timetable


def held(train, event, by_s):
    """On its own track, in the way of whatever comes."""
    times = [time + by_s * (index >= event) for index, time in enumerate(train.planned.times)]
    return Instruction(replace(train.planned, times=tuple(times)), event)


def test_a_train_runs_to_plan_and_waits_as_it_is_told(day):
    train = day.trains["F4105"]
    assert RunningTrain(train, None).finished().path == train.planned
    assert not list(meetings(day.network, [RunningTrain(it, None).finished() for it in day.trains.values()]))
    running = RunningTrain(train, None)
    running.obey(order := held(train, 2, 3600))
    assert running.finished().path == order.path


def test_a_bad_order_and_a_missing_one_count_as_caused(day, monkeypatch):
    start = int(demo_closure().start.timestamp())
    monkeypatch.setattr(loop, "draw_closure", lambda *_: ("EMY", start))
    monkeypatch.setattr(loop, "deviations", lambda *_: None)
    replay, orders = loop.Replay(None, day, "", 0), {"F4107": held(day.trains["F4107"], 4, 3600)}
    for now in range(start, replay._end, 60):
        for it in replay._trains:
            it.obey(orders.get(it.train.id))
            it.run_until(now)
        replay._reporting.due(replay._trains, now)
        replay._in_force[now] = orders, {}
    caused = replay._judge_conflicts([it.finished() for it in replay._trains], Counter())
    assert any(len(it.trains) == 2 and "F4107" in it.trains for it in caused)
    assert any(it.key == (("F4105",), "EMY") for it in caused)
