"""What can be done to a job while it runs."""

import os
import queue
import time
from contextlib import suppress

import psutil
import pytest

from app.jobs.attempt import publishing
from app.jobs.rank import SHORTEST_FIRST_TURN_S
from app.railway.result import Progress
from tests.support.client import expect, refusal
from tests.support.long_job import long_job, running_with_plan, stop_and_check
from tests.support.processes import until


@pytest.fixture(scope="module")
def fields(api):
    return long_job(api)


@pytest.fixture
def start(api, fields):
    """Submits the long job, and sees that it does not keep the shared worker after the test."""
    jobs = []

    def submit(**options):
        jobs.append(api.submit(**fields | options))
        return jobs[-1]

    yield submit
    for job in jobs:
        api.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_running_job_streams_its_plans_and_keeps_the_best_when_stopped(api, start):
    job = start()
    first = next(event for event in api.events(job) if event["event"] == "plan")
    assert api.plan(job)["revision"] >= first["revision"]
    stop_and_check(api, running_with_plan(api, job))


def test_a_cancelled_job_drops_its_plan_and_frees_its_worker(api, demo, start):
    job = running_with_plan(api, start())
    cancelled = expect(api.post(f"/v1/jobs/{job['id']}/cancel"), 200)
    assert (cancelled["status"], cancelled["metrics"], cancelled["outcome"]) == ("cancelled", None, None)
    assert api.solve(**demo)["outcome"] == "optimal"
    refusal(api.get(f"/v1/jobs/{job['id']}/plan"), 409)
    assert api.job(job) == cancelled


def test_a_job_ends_at_its_time_limit(api, start):
    job = api.finish(start(time_limit_s=0.5))
    assert job["outcome"] in ("feasible", "unknown")


def test_a_study_runs_nicer_than_the_live_jobs_after_it(api, service, start):
    solver = psutil.Process(service.logged("solver_ready")[-1]["solver_pid"])

    def nicest():
        with suppress(ProcessLookupError):
            return {max(os.getpriority(os.PRIO_PROCESS, thread.id) for thread in solver.threads())}

    for priority, niceness in (("study", min(os.nice(0) + 10, 19)), ("live", os.nice(0))):
        job = running_with_plan(api, start(priority=priority))
        assert until(nicest) == {niceness}
        stop_and_check(api, job)


def test_a_study_gives_up_its_worker_to_a_live_job_and_takes_none_from_one(api, start):
    study = running_with_plan(api, start(priority="study"))
    live = running_with_plan(api, start())
    next_study = start(priority="study")
    time.sleep(2 * SHORTEST_FIRST_TURN_S)
    assert [api.job(it)["attempts"] for it in (study, live, next_study)] == [1, 1, 0]
    stop_and_check(api, live)
    stop_and_check(api, study)


def test_a_job_without_a_plan_gets_ahead_of_those_that_have_one(api, demo, start):
    first = running_with_plan(api, start())
    second = running_with_plan(api, start())
    assert api.solve(**demo | {"time_limit_s": 600})["outcome"] == "optimal"
    resumed = running_with_plan(api, first, attempt=2)
    assert resumed["bounds"]["total_delay_s"] >= first["bounds"]["total_delay_s"]
    assert api.job(second)["status"] == "queued"
    stop_and_check(api, second)
    stop_and_check(api, first)


def test_a_short_job_does_not_wait_for_a_long_one_that_got_ahead_of_it(api, start):
    short = running_with_plan(api, start(time_limit_s=2))
    long = start()
    assert api.finish(short)["outcome"] == "feasible"
    assert api.job(long)["revision"]


@pytest.mark.parametrize("deterministic", [False, True])
def test_a_study_that_is_pushed_aside_again_and_again_still_ends(api, demo, start, deterministic):
    """Each attempt is ended as soon as it has begun, so none has the whole time limit."""
    # On a busy machine, a short study may be over before the first live job comes.
    for limit_s in (0.6, 3, 10):
        study = start(priority="study", time_limit_s=limit_s, deterministic=deterministic)
        for _ in range(100):
            study = until(lambda: (it := api.job(study))["status"] != "queued" and it)  # noqa: B023
            if study["finished_at"]:
                break
            api.solve(**demo)
        assert study["status"] == "done"
        if study["attempts"] > 1:
            return
    pytest.fail("no study was pushed aside")


def test_the_first_alternative_is_stored_without_waiting_for_the_rest_to_end():
    stored = queue.Queue()
    with publishing(stored.put, hold_off_s=3600) as watch:
        watch(Progress(None, {}, 0.1))
        watch(Progress(None, {}, 0.2, alternatives=("a way out",)))
        assert stored.get(timeout=60).alternatives == ("a way out",)
