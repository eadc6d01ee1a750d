"""Digitraffic's records as an incident's facts. On A - S - T - B, yard B closes from 10:00 to 12:00."""

from itertools import pairwise

import pytest

from tests.support.client import refusal
from tests.support.incidents import OpenIncident

ROUTE = "ASTB"


def time(minute):
    return f"2025-03-03T{10 + minute // 60:02}:{minute % 60:02}:00Z"


def record(number, start, category="Cargo", route=ROUTE, version=1, rows=None, **fields):
    """Ten minutes a run. `rows` adds fields to its departures and arrivals, by their index."""
    events = [
        {"stationShortCode": place, "type": kind, "scheduledTime": time(start + 10 * (run + after))}
        for run, ends in enumerate(pairwise(route))
        for after, (place, kind) in enumerate(zip(ends, ("DEPARTURE", "ARRIVAL"), strict=True))
    ]
    events = [event | (rows or {}).get(index, {}) for index, event in enumerate(events)]
    return {
        "trainNumber": number,
        "trainCategory": category,
        "version": version,
        "timeTableRows": events,
    } | fields


def left(minute):
    return {0: {"actualTime": time(minute)}}


@pytest.fixture(scope="module")
def timetable_id(api):
    def train(name, kind, start, route):
        calls = [
            {"location": place, "arrival": time(start + 10 * n), "departure": time(start + 10 * n)}
            for n, place in enumerate(route)
        ]
        del calls[0]["arrival"], calls[-1]["departure"]
        return {"id": name, "kind": kind, "calls": calls}

    double = [{"id": "1", "direction": "forward"}, {"id": "2", "direction": "backward"}]
    tracks = [{"id": "1"}, {"id": "2", "hold": True}, {"id": "3", "hold": True}]
    return api.upload(
        {
            "locations": [
                {"id": it, "kind": "yard"} if it in "AB" else {"id": it, "tracks": tracks} for it in ROUTE
            ],
            "segments": [{"id": a + b, "from": a, "to": b, "tracks": double} for a, b in pairwise(ROUTE)],
            "trains": [
                train("1", "freight", -5, ROUTE),
                train("2", "passenger", 5, ROUTE[::-1]),
                train("3", "freight", 200, ROUTE),
            ],
        }
    )


@pytest.fixture
def incident(api, timetable_id):
    closure = {"yard": "B", "start": time(0), "end": time(120)}
    return OpenIncident(api, timetable_id=timetable_id, closures=[closure], auto_accept=True)


def passenger(**fields):
    return record(2, 5, "Long-distance", ROUTE[::-1], **fields)


def test_actual_times_become_positions_and_a_bad_record_spoils_no_other(api, incident):
    answer = incident.feed(
        [{"trainNumber": 7}, "nonsense", record(1, -5, rows=left(-4), version=5)], now=time(1)
    )
    assert [(it["train"], it["location"], it["departure"]) for it in answer["positions"]] == [
        ("1", "A", time(-4))
    ]
    assert len(incident.log(kind="feed")[0]["details"]["skipped"]) == 2
    assert incident.feed([record(1, -5, rows=left(-5), version=4)])["positions"][0]["departure"] == time(-4)
    assert incident.feed([record(1, -5, rows=left(-3), version=6)])["positions"][0]["departure"] == time(-3)
    refusal(api.post(f"{incident.url}/feed", json={"trains": []}))


def test_the_log_says_when_actual_times_are_ahead_of_the_clock(incident):
    assert incident.feed([passenger(rows=left(12))])["positions"] == []
    assert len(incident.feed([passenger(rows=left(12))], now=time(13))["positions"]) == 1
    assert ["after 10:00 are left out" in it["message"] for it in incident.log(kind="feed")] == [True, False]


def departure_in_graph(api, incident, train):
    trains = api.read(f"{incident.url}/graph", train=train)["trains"]
    return next((it["pieces"][0]["times"][0] for it in trains if it["id"] == train), None)


def test_a_listed_train_without_an_actual_time_has_not_left(api, incident):
    planned = departure_in_graph(api, incident, "2")
    incident.feed([passenger()], now=time(9))
    assert departure_in_graph(api, incident, "2") == planned + 240
    answer = incident.feed([passenger(rows={0: {"liveEstimateTime": time(15), "unknownDelay": True}})])
    assert [(it["location"], it["delay_s"]) for it in answer["estimates"]] == [("B", 600)]
    assert [(it["code"], it["trains"]) for it in answer["warnings"]] == [("unknown_delay", ["2"])]
    later = incident.feed([passenger(rows=left(12), version=2)], now=time(13))
    assert (later["estimates"], later["warnings"]) == ([], [])


def test_a_cancelled_train_stays_cancelled_and_calls_for_no_order(api, incident):
    in_force = incident.latest["in_force"]["job_id"]
    incident.feed([passenger(cancelled=True)], now=time(1))
    answer = incident.update(now=time(30))
    assert [(it["code"], it["train"]) for it in answer["decisions"]] == [("cancel", "2")]
    assert (answer["in_force"]["job_id"], answer["in_force"]["valid"]) == (in_force, True)
    assert incident.feed([passenger(version=2)])["decisions"] == []


def test_a_train_that_is_cut_short_runs_only_its_first_part(incident):
    rows = left(5) | {index: {"cancelled": True} for index in (2, 3, 4, 5)}
    for _ in range(2):
        answer = incident.feed([passenger(rows=rows)], now=time(6))
        (short,) = answer["extra_trains"]
        assert (short["id"], [call["location"] for call in short["calls"]]) == ("2_short", ["B", "T"])
        assert [it["train"] for it in (*answer["decisions"], *answer["positions"])] == ["2", "2_short"]


def test_a_held_train_that_is_cut_short_is_told_where_it_ends(incident):
    rows = left(-5) | {index: {"cancelled": True} for index in (4, 5)}
    answer = incident.feed([record(1, -5, rows=rows)], now=time(1))
    assert [(it["code"], it["yard"]) for it in answer["decisions"]] == [("divert", "T")]
    assert "divert" in [order["code"] for order in incident.orders(state="new")]


def test_a_train_that_the_timetable_lacks_is_planned_for_on_the_stretch_that_the_network_has(incident):
    answer = incident.feed([record(9, 20, route="XASTB"), record(8, 20, route="XY")], now=time(1))
    assert [(it["id"], it["calls"][0]["location"]) for it in answer["extra_trains"]] == [("9", "A")]
    assert incident.orders(train="9")
    assert incident.update(withdraw=["9"])["extra_trains"] == []


def test_reports_mend_a_conflict_far_ahead_only_once_in_a_quarter_of_an_hour(api, timetable_id):
    closure = {"yard": "B", "start": time(0), "end": time(240), "arrival_gap_s": 600}
    incident = OpenIncident(api, timetable_id=timetable_id, closures=[closure], auto_accept=True)

    def in_force_with_extra_train(number, start, now):
        """It is due at the yard just after the reopening, when the held trains come in."""
        return incident.feed([record(number, start, route="TB")], now=time(now))["in_force"]

    first = incident.latest["in_force"]
    mended = in_force_with_extra_train(8, 233, now=1)
    waiting = in_force_with_extra_train(9, 254, now=2)
    assert first["job_id"] != mended["job_id"] == waiting["job_id"]
    assert waiting["valid"]
    assert waiting["far_conflicts"]
    later = incident.update(now=time(17))["in_force"]
    assert (later["job_id"] != mended["job_id"], later["far_conflicts"]) == (True, [])
