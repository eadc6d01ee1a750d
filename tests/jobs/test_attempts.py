"""What can be done to a job while it runs."""

import os
from contextlib import suppress

import psutil
import pytest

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


def test_a_study_gives_up_its_worker_to_a_live_job_and_goes_on_before_the_next_study(api, demo, start):
    study = running_with_plan(api, start(priority="study"))
    next_study = start(priority="study")
    assert api.solve(**demo)["outcome"] == "optimal"
    running_with_plan(api, study, attempt=2)
    assert api.job(next_study)["attempts"] == 0
    stop_and_check(api, study)
