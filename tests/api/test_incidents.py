"""An incident from start to end, on the demo: Eastmere Yard is closed from 07:15 to 09:45."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from standardwebhooks.webhooks import Webhook

from app.examples.demo import trapping_closure
from tests.support.client import Api, closure_document, expect, refusal
from tests.support.incidents import OpenIncident, at, shifted
from tests.support.processes import until


@pytest.fixture
def incident(api, demo):
    """With its first plan in force."""
    opened = OpenIncident(api, timetable_id=demo["timetable_id"], closures=[closure_document()])
    opened.accept()
    return opened


def test_one_post_gives_a_proposal_and_nothing_is_in_force_until_it_is_accepted(api, demo):
    opened = OpenIncident(
        api,
        timetable_id=demo["timetable_id"],
        closures=[{"yard": "eastmere yard", "start": at("07:15"), "end": at("09:45")}],
    )
    first = opened.latest
    assert (first["name"], first["clock"], first["now"]) == ("Eastmere Yard closed", "manual", at("07:15"))
    assert (first["planning"], first["in_force"], first["closures"][0]["yard"]) == (False, None, "EMY")
    job = api.read(f"/v1/jobs/{first['proposal']['job_id']}")
    assert (job["scope"], job["max_line_wait_s"], job["notice_s"], job["min_gain_s"]) == (
        "closure",
        600,
        120,
        300,
    )
    assert first["proposal"]["changed_orders"] == len(api.plan(job)["orders"])
    assert refusal(api.get(f"{opened.url}/plan"), 409)["code"] == "no_plan"

    accepted = opened.accept()

    assert (accepted["proposal"], accepted["in_force"]["valid"]) == (None, True)
    assert api.read(f"{opened.url}/plan") == api.plan(job)
    to_give = [it for it in api.plan(job)["orders"] if it["code"] != "new_arrival"]
    assert f"Accepted the proposal. Orders: {len(to_give)} new." in [it["message"] for it in opened.log()]
    assert api.get(opened.url).headers["etag"] == f'"{accepted["revision"]}"'
    assert "In force" in api.get(f"{opened.url}/graph.svg").text
    assert refusal(api.delete(f"/v1/jobs/{job['id']}"), 409)["code"] == "needed_by_incident"


def test_a_slip_overtakes_the_plan_at_once_and_the_orders_remember_who_was_told(api, incident):
    hold = incident.order("hold")
    assert expect(api.post(f"{incident.url}/orders/{hold['id']}/given"), 200)["state"] == "given"

    answer = incident.update(wait=0, now=at("07:30"), closures=[{"id": "closure-1", "end": at("10:15")}])

    assert (answer["planning"], answer["in_force"]["valid"]) == (True, False)
    assert answer["in_force"]["violations"][0]["code"] == "yard_closed"
    assert "OVERTAKEN" in api.get(f"{incident.url}/orders.txt").text
    assert incident.read()["proposal"]["accept_by"] >= at("07:32")
    incident.accept()
    (changed,) = incident.orders(state="changed")
    assert (changed["id"], changed["to_pass_on"], changed["given_as"]["end"]) == (
        hold["id"],
        True,
        hold["end"],
    )
    assert changed in incident.orders(location=hold["location"], train=hold["train"])
    assert f"CHANGED   Hold {hold['train']}" in api.get(f"{incident.url}/orders.txt").text


def test_a_blockage_is_remembered_until_it_is_withdrawn(api, incident):
    hold = incident.order("hold", after="07:40")
    blockage = {
        "location": hold["location"],
        "tracks": [hold["track"]],
        "start": at("07:20"),
        "end": at("13:00"),
    }
    (stored,) = incident.update(blockages=[blockage])["blockages"]
    incident.accept()
    proposal = incident.update(closures=[{"id": "closure-1", "end": at("10:30")}])["proposal"]
    job = api.read(f"/v1/jobs/{proposal['job_id']}")
    assert (len(job["blockages"]), api.violations(job)) == (1, [])
    assert incident.update(withdraw=[stored["id"]])["blockages"] == []


def test_withdrawing_the_only_closure_sends_the_waiting_trains_on(api, incident):
    hold = incident.order("hold")
    api.post(f"{incident.url}/orders/{hold['id']}/given")
    incident.update(now=at("07:45"), withdraw=["closure-1"])
    incident.accept()
    assert hold["train"] in [order["train"] for order in incident.orders() if order["code"] == "release"]
    assert [order["to_pass_on"] for order in incident.orders(state="withdrawn", train=hold["train"])] in (
        [True],
        [],
    )


def test_reports_that_change_nothing_give_no_proposal_and_the_latest_event_counts(api, incident):
    hold = incident.order("hold")
    train, place = hold["train"], hold["location"]
    arrived = {
        "train": train,
        "location": place,
        "arrival": shifted(hold["start"], 20),
        "track": hold["track"],
    }
    calls = next(it["calls"] for it in api.read(f"{incident.url}/plan")["trains"] if it["id"] == train)
    before = {
        "train": train,
        "location": calls[hold["call"] - 1]["location"],
        "departure": calls[hold["call"] - 1]["departure"],
    }
    corrected = arrived | {"arrival": shifted(hold["start"], 30)}
    now = shifted(hold["start"], 60)

    for positions in ([arrived], [arrived, before], [corrected]):
        answer = incident.update(now=now, positions=positions)
        assert (answer["proposal"], answer["in_force"]["valid"]) == (None, True)

    assert [it["arrival"] for it in answer["positions"]] == [corrected["arrival"]]
    # It was reported once, and is then taken to follow its orders.
    assert incident.update(now=at("12:00"))["proposal"] is None
    assert {order["state"] for order in incident.orders(train=train)} == {"done"}


def test_an_update_is_taken_whole_or_not_at_all(api, incident):
    before = incident.read()
    update = {
        "closures": [{"id": "closure-1", "end": at("11:00")}],
        "decisions": [{"code": "admit", "train": "nobody"}],
    }
    assert (
        refusal(api.post(f"{incident.url}/updates", json=update))["errors"][0]["field"]
        == "decisions[0].train"
    )
    for update in (
        {"withdraw": ["x"]},
        {"now": at("07:00")},
        {"options": {"scope": None}},
        {"closures": [{"yard": "EMY"}]},
    ):
        refusal(api.post(f"{incident.url}/updates", json=update))
    refusal(api.post(f"{incident.url}/updates", json={"note": "x"}, headers={"If-Match": '"0"'}), 412)
    assert incident.read() == before


def test_a_repeated_update_is_applied_once(api, incident):
    for _ in range(2):
        answer = api.post(
            f"{incident.url}/updates?wait=30",
            json={"note": "Once"},
            headers={"Idempotency-Key": incident.url},
        )
    assert answer.headers["idempotent-replayed"] == "true"
    assert [entry["message"] for entry in incident.log(kind="update")] == ["Note: Once"]


def test_a_decision_lapses_once_it_is_carried_out_and_an_estimate_stays_where_it_was_given(api, incident):
    hold = incident.order("hold")
    decision = {"code": "hold", "train": hold["train"], "location": hold["location"], "until": at("08:00")}
    other = incident.order("hold_at_origin")
    answer = incident.update(decisions=[decision], estimates=[{"train": other["train"], "delay_s": 60}])
    assert (answer["estimates"][0]["location"], answer["proposal"]) == (other["location"], None)
    assert incident.update(now=at("11:00"))["decisions"] == []
    assert "No longer applies" in incident.log(kind="lapsed")[0]["message"]


def test_a_burst_of_updates_ends_in_one_proposal_on_the_newest_facts(api, incident):
    for minute in range(50, 60):
        incident.update(wait=0, closures=[{"id": "closure-1", "end": at(f"10:{minute}")}])
    job = api.read(f"/v1/jobs/{incident.read()['proposal']['job_id']}")
    assert datetime.fromisoformat(job["closures"][0]["end"]) == datetime.fromisoformat(at("10:59"))
    assert len(incident.log(kind="update")) == 10


def test_a_proposal_that_the_clock_has_overtaken_is_refused_and_replaced(api, demo):
    opened = OpenIncident(api, timetable_id=demo["timetable_id"], closures=[closure_document()])
    stale = opened.latest["proposal"]
    opened.update(wait=0, now=shifted(stale["accept_by"], 60))
    assert (
        refusal(api.post(f"{opened.url}/accept", json={"job_id": stale["job_id"]}), 409)["code"]
        == "stale_proposal"
    )
    assert opened.read()["proposal"]["job_id"] != stale["job_id"]
    assert opened.latest["in_force"] is None


def test_of_two_who_accept_at_once_one_wins(service, api, demo):
    opened = OpenIncident(api, timetable_id=demo["timetable_id"], closures=[closure_document()])

    def accept(_):
        with Api(service.url) as client:
            return client.post(f"{opened.url}/accept", json={"job_id": opened.latest["proposal"]["job_id"]})

    with ThreadPoolExecutor(2) as pool:
        won, lost = sorted(pool.map(accept, range(2)), key=lambda response: response.status_code)
    assert (won.status_code, "already accepted" in refusal(lost, 409)["detail"]) == (200, True)
    assert len(opened.log(kind="accepted")) == 1


def test_an_alternative_needs_a_person_and_its_options_become_facts(api, demo):
    opened = OpenIncident(
        api,
        timetable_id=demo["timetable_id"],
        closures=[closure_document(trapping_closure())],
        auto_accept=True,
        notice_s=0,
    )
    proposal = opened.latest["proposal"]
    assert (proposal["outcome"], proposal["has_alternatives"], opened.latest["in_force"]) == (
        "infeasible",
        True,
        None,
    )
    refusal(api.post(f"{opened.url}/accept", json={"job_id": proposal["job_id"]}))
    accepted = opened.accept(alternative=0)
    assert [decision["code"] for decision in accepted["decisions"]] == ["admit"]
    assert opened.order("admit")["train"] == accepted["decisions"][0]["train"]
    later = opened.update(
        closures=[{"id": "closure-1", "end": shifted(accepted["closures"][0]["end"], 1800)}]
    )
    assert (later["proposal"], later["in_force"]["accepted_by"], later["in_force"]["valid"]) == (
        None,
        "(yardhold)",
        True,
    )


def test_an_order_that_is_carried_out_early_is_done_and_not_withdrawn(api, demo):
    closures = [closure_document(trapping_closure())]
    opened = OpenIncident(api, timetable_id=demo["timetable_id"], closures=closures)
    opened.accept(alternative=0)
    admit = opened.order("admit")
    early = shifted(admit["end"], -60)
    opened.update(now=early, positions=[{"train": admit["train"], "location": "EMY", "arrival": early}])
    assert opened.order("admit")["state"] == "done"
    assert "Withdrawn: Take" not in json.dumps(opened.latest["proposal"])


def test_what_ifs_never_become_the_proposal(api, incident):
    answer = api.post(f"{incident.url}/comparisons?wait=60", json={"reopenings": [at("09:45"), at("10:30")]})
    comparison = expect(answer, 202)
    assert (comparison["status"], incident.read()["proposal"]) == ("done", None)
    assert comparison["safe_orders"]
    assert (
        "what-if"
        in refusal(api.post(f"{incident.url}/accept", json={"job_id": comparison["job_ids"][0]}), 409)[
            "detail"
        ]
    )


def test_the_end_leaves_a_report_and_a_log_that_is_also_a_stream(api, incident):
    held = incident.order("hold_at_origin")["train"]
    incident.update(decisions=[{"code": "cancel", "train": held, "note": "No driver"}])
    assert incident.latest["in_force"]["valid"] is False
    incident.accept()
    assert expect(api.post(f"{incident.url}/end"), 200)["status"] == "ended"

    report = api.read(f"{incident.url}/report")
    assert report["total_delay_s"] == sum(train["delay_s"] for train in report["trains"]) > 0
    assert next(train for train in report["trains"] if train["train"] == held)["ends_at"] is None
    assert f"{held} is cancelled." in [entry["message"] for entry in report["decisions"]]
    log = incident.log()
    assert [entry["number"] for entry in log] == list(range(1, len(log) + 1))
    assert api.get(f"{incident.url}/events").text.count("\nid: ") == len(log)
    assert api.get(f"{incident.url}/events", headers={"Last-Event-ID": str(len(log))}).status_code == 204
    assert refusal(api.post(f"{incident.url}/updates", json={}), 409)["code"] == "incident_ended"
    expect(api.delete(incident.url), 204)


def test_on_the_wall_clock_a_proposal_that_nobody_accepts_is_renewed(api):
    now = datetime.now(UTC).replace(microsecond=0)

    def time(seconds):
        return (now + timedelta(seconds=seconds)).isoformat()

    calls = [{"location": "A", "departure": time(3)}, {"location": "B", "arrival": time(300)}]
    earlier = [{"location": "B", "departure": time(-900)}, {"location": "A", "arrival": time(-600)}]
    timetable = {
        "locations": [{"id": "A", "kind": "yard"}, {"id": "B", "kind": "yard"}],
        "segments": [{"id": "AB", "from": "A", "to": "B", "tracks": [{"id": "1"}]}],
        "trains": [
            {"id": name, "kind": "freight", "calls": them} for name, them in (("F", calls), ("G", earlier))
        ],
    }
    closure = {"yard": "B", "start": time(0), "end": time(600)}
    opened = OpenIncident(api, timetable_id=api.upload(timetable), closures=[closure], notice_s=0)
    assert opened.latest["clock"] == "wall"
    refusal(api.post(f"{opened.url}/updates", json={"now": time(3600)}))
    # Nobody held it, so it has left, and now it can only wait on the line.
    opened.until(lambda it: any("wait" in change["message"] for change in it["proposal"]["changes"]))
    api.post(f"{opened.url}/end")


def test_webhooks_come_signed_and_in_order_with_the_orders_and_what_changed(
    api, demo, receiver, webhook_secret
):
    receiver.statuses.append(503)
    opened = OpenIncident(
        api, timetable_id=demo["timetable_id"], closures=[closure_document()], webhook_url=receiver.url
    )
    opened.accept()
    opened.update(closures=[{"id": "closure-1", "end": at("10:15")}])
    api.post(f"{opened.url}/end")
    until(lambda: len(receiver.received) == 6)
    sent = [Webhook(webhook_secret).verify(body, headers) for _, headers, body in receiver.received[1:]]
    kinds = [message["type"].removeprefix("incident.") for message in sent]
    assert kinds == ["proposal", "accepted", "invalid", "proposal", "ended"]
    assert json.loads(receiver.received[0][2]) == sent[0]
    assert sent[1]["data"]["orders"][0]["id"] == opened.orders()[0]["id"]
    assert "changed" in {change["code"] for change in sent[3]["data"]["changes"]}


def test_trains_and_approaches_follow_the_orders_in_force(api, incident):
    hold = incident.order("hold")
    (train,) = api.read(f"{incident.url}/trains", train=hold["train"])["items"]
    expected, planned = (train[name][hold["call"]] for name in ("calls", "planned"))
    assert (expected["departure"], expected["track"]) == (hold["end"], hold["track"])
    assert planned["departure"] < hold["end"]
    assert train in api.read(f"{incident.url}/trains")["items"]
    assert refusal(api.get(f"{incident.url}/trains?train=F0"))["errors"][0]["code"] == "unknown_train"

    for url in (incident.url, f"/v1/jobs/{incident.latest['in_force']['job_id']}"):
        shown = next(it for it in api.read(f"{url}/approaches")["trains"] if it["id"] == hold["train"])
        held = [(it["location"], it["track"]) for it in shown["calls"] if it["held_from"]]
        assert (hold["location"], hold["track"]) in held
