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
        self.standing = {"timetable_id": timetable_id, "closure_ids": [self.closure], "time_limit_s": 3}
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

    delayed = day.replan("08:47", positions=[{"train": "IC116", "location": "EM", "departure": at("08:46")}])
    late = day.calls("IC116")
    assert late[0]["departure"] == at("08:46")
    assert "F4108" in {order["train"] for order in delayed["orders"]}, "it leaves the yard just then"

    # A siding that the plan in force is still to send a train to.
    stay = max(delayed["sidings"], key=lambda stay: stay["start"])
    assert stay["start"] > at("09:10")
    blockage = {
        "location": stay["location"],
        "tracks": [stay["track"]],
        "start": at("09:10"),
        "end": stay["end"],
    }
    blocked = day.replan("09:10", blockages=[blockage])
    there = [it for it in blocked["sidings"] if it["location"] == stay["location"]]
    assert not any(at("09:10") < it["start"] < stay["end"] for it in there)
    assert day.calls("IC116") == late

    diverted = day.replan("09:30", diversions=[{"yard": "NFY", "penalty_s": 1800, "max_trains": 1}])
    (order,) = [order for order in diverted["orders"] if order["code"] == "divert"]

    day.reopen("11:00")
    reopened = day.replan("10:45")
    assert at("11:00") <= day.arrivals(reopened)[0] < at("12:00")
    assert day.calls(order["train"])[-1]["location"] == "NFY"
