from tests.support.client import demo_document, expect, refusal


def checked(api, **body):
    return expect(api.post("/v1/checks", json=body), 200)


def test_a_jobs_own_plan_is_valid_and_measures_the_same(api, demo):
    job = api.solve(**demo)
    assert checked(api, **demo, trains=api.plan(job)["trains"]) == {
        "valid": True,
        "violations": [],
        "metrics": job["metrics"],
    }


def test_doing_nothing_breaks_the_closure_unless_the_trains_are_admitted(api, demo):
    result = checked(api, **demo, trains=[])
    assert {violation["code"] for violation in result["violations"]} == {"yard_closed"}
    trains = [violation["trains"][0] for violation in result["violations"]]
    assert checked(api, **demo, trains=[], admit=trains)["valid"]


def test_a_blockage_alone_can_be_checked(api, demo):
    blockage = {"segment": "BIR-COR", "start": "2027-03-01T08:00", "end": "2027-03-01T09:00"}
    result = checked(api, timetable_id=demo["timetable_id"], blockages=[blockage], trains=[])
    assert {violation["code"] for violation in result["violations"]} == {"blockage"}


def test_an_edit_of_a_train_that_arrived_long_ago_is_a_violation_and_no_unknown_train(api, demo):
    train = next(train for train in demo_document()["trains"] if train["id"] == "IC101")
    train["calls"][0]["departure"] = "2027-03-01T04:59:00+01:00"
    result = checked(api, **demo, trains=[{"id": "IC101", "calls": train["calls"]}])
    assert "past_is_fixed" in {violation["code"] for violation in result["violations"]}


def test_a_check_needs_one_question(api, demo):
    assert "timetable_id" in refusal(api.post("/v1/checks", json={"trains": []}))["detail"]
    assert "job_id" in refusal(api.post("/v1/checks", json={"trains": [], "job_id": "none"}))["detail"]
    assert (
        "leave it out" in refusal(api.post("/v1/checks", json=demo | {"trains": [], "job_id": "x"}))["detail"]
    )


def test_a_plan_can_be_sent_back_whole(api, demo):
    job = api.solve(**demo)
    assert checked(api, job_id=job["id"], plan=api.plan(job))["metrics"] == job["metrics"]
    assert "`plan`" in refusal(api.post("/v1/checks", json={"job_id": job["id"]}))["detail"]
