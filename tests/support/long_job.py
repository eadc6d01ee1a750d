"""A job that finds plans at once and no proof for minutes, so that a test decides when it ends."""

from functools import cache

from app.examples.families import family_request
from app.railway.timetable_json.dump import timetable_document
from tests.support.client import closure_document, expect
from tests.support.processes import until


@cache
def _documents():
    request = family_request("single", hours=24)
    timetable = timetable_document(request.source).model_dump(mode="json", exclude_none=True)
    return timetable, closure_document(request.closures[0])


def long_job(api):
    """Its fields."""
    timetable, closure = _documents()
    ids = {"timetable_id": api.upload(timetable), "closure_ids": [api.close_yard(**closure)]}
    return ids | {"objective": "total_delay", "time_limit_s": 600, "threads": 1}


def running_with_plan(api, job, attempt=1):
    """The job, once this attempt is under way and a plan is stored."""

    def found():
        response = api.get(f"/v1/jobs/{job['id']}")
        read = response.json() if response.is_success else {}
        assert not read.get("finished_at"), read
        return read.get("status") == "running" and read["attempts"] >= attempt and read["revision"] and read

    return until(found, 120, f"attempt {attempt}")


def stop_and_check(api, before):
    """Stop the job. It ends once, with a checked plan no worse than the one that it had `before`."""
    expect(api.post(f"/v1/jobs/{before['id']}/stop"), 200)
    job = api.finish(before)
    assert (job["status"], job["outcome"]) == ("done", "feasible")
    assert job["metrics"]["total_delay_s"] <= before["metrics"]["total_delay_s"]
    assert api.violations(job) == []
    events = list(api.events(job))
    assert [event["status"] for event in events if event["status"] not in ("queued", "running")] == ["done"]
    plans = [event for event in events if event["event"] == "plan"]
    assert [it["revision"] for it in plans] == sorted({it["revision"] for it in plans})
    costs = [it["metrics"]["total_delay_s"] for it in plans]
    assert costs == sorted(costs, reverse=True)
    return job
