"""One closure through a whole morning, each plan made from the one before."""

from datetime import datetime
from itertools import pairwise

from tests.support.client import closure_document, expect


def at(time):
    return f"2027-03-01T{time}:00+01:00"


def events_before(timetable, now):
    """What has happened: each arrival and departure, with the track that the train then took."""
    events = set()
    for train in timetable["trains"]:
        for here, there in pairwise(train["calls"]):
            events.add((train["id"], here["location"], here["departure"], there["segment_track"]))
            events.add((train["id"], there["location"], there["arrival"], there.get("track")))
    return {event for event in events if datetime.fromisoformat(event[2]) < datetime.fromisoformat(now)}


class Day:
    def __init__(self, api, timetable_id):
        self.api, self.closure = api, api.close_yard(**closure_document())
        self.standing = {"timetable_id": timetable_id, "closure_ids": [self.closure]}
        self.timetable = api.read(f"/v1/timetables/{timetable_id}/content")

    def reopen(self, time):
        path = f"/v1/closures/{self.closure}"
        etag = self.api.get(path).headers["etag"]
        expect(self.api.patch(path, json={"end": at(time)}, headers={"If-Match": etag}), 200)

    def replan(self, time, positions=(), **standing):
        """The new plan, which must pass the checker and keep the past of every train that is not reported."""
        self.standing |= standing
        fields = self.standing | {"now": at(time), "positions": positions}
        job = self.api.solve(**fields)
        assert job["outcome"] in ("optimal", "feasible"), job
        plan = self.api.plan(job)
        assert (
            expect(self.api.post("/v1/checks", json=fields | {"trains": plan["trains"]}), 200)["violations"]
            == []
        )
        before, self.timetable = self.timetable, self.api.read(f"/v1/jobs/{job['id']}/timetable")
        rewritten = events_before(before, at(time)) ^ events_before(self.timetable, at(time))
        assert {event[0] for event in rewritten} == {position["train"] for position in positions}
        self.standing["base_job_id"] = job["id"]
        return plan

    def calls(self, train_id):
        return next(train["calls"] for train in self.timetable["trains"] if train["id"] == train_id)

    def arrivals(self, plan):
        """When the interrupted trains reach the closed yard."""
        ends = [self.calls(train)[-1] for train in plan["interrupted_trains"]]
        return sorted(call["arrival"] for call in ends if call["location"] == "EMY")


def test_a_whole_day(api, demo):
    day = Day(api, demo["timetable_id"])
    closed = day.replan("07:15")
    assert day.arrivals(closed)[0] >= at("09:45")
    assert closed["changes"] is None

    assert day.replan("07:30")["changes"] == [], "time passing changes no order"

    day.reopen("12:00")
    extended = day.replan("08:00")
    assert day.arrivals(extended)[0] >= at("12:00")
    assert {"changed", "added"} <= {change["code"] for change in extended["changes"]}

    day.replan("08:55", positions=[{"train": "IC115", "location": "ALD", "departure": at("08:52")}])
    late = day.calls("IC115")
    assert late[1]["departure"] == at("08:52")

    # A siding that the plan in force still counts on.
    siding = max(day.replan("09:00")["sidings"], key=lambda stay: stay["end"])
    blockage = {
        "location": siding["location"],
        "tracks": [siding["track"]],
        "start": at("11:30"),
        "end": at("14:00"),
    }
    assert siding["end"] > blockage["start"]
    blocked = day.replan("09:10", blockages=[blockage])
    assert all(it["end"] <= at("11:30") for it in blocked["sidings"] if it["location"] == siding["location"])
    assert day.calls("IC115") == late

    diverted = day.replan("09:30", diversions=[{"yard": "NFY", "penalty_s": 1800, "max_trains": 1}])
    (order,) = [order for order in diverted["orders"] if order["code"] == "divert"]

    day.reopen("11:00")
    reopened = day.replan("10:45")
    assert at("11:00") <= day.arrivals(reopened)[0] < at("12:00")
    assert day.calls(order["train"])[-1]["location"] == "NFY"
