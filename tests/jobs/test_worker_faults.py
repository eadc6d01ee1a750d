"""Workers and solvers that die, pause or run out of memory, as real processes."""

import signal
from contextlib import ExitStack

import psutil
import pytest

from tests.support.client import Api
from tests.support.long_job import long_job, running_with_plan, stop_and_check
from tests.support.processes import Running, until


@pytest.fixture(scope="module")
def settings(new_database):
    return {"database_url": new_database(), "worker_timeout_s": 4, "max_failures": 2}


@pytest.fixture(scope="module")
def api(tmp_path_factory, settings):
    with Running(tmp_path_factory.mktemp("api"), "serve", workers=0, **settings) as running:
        yield Api(running.url)


@pytest.fixture
def start_worker(tmp_path, api, settings):
    with ExitStack() as stack:
        yield lambda **more: stack.enter_context(Running(tmp_path, "worker", **settings | more))
    for job in api.read("/v1/jobs")["items"]:
        api.post(f"/v1/jobs/{job['id']}/cancel")


def test_a_paused_worker_cannot_overwrite_its_job_and_a_killed_one_loses_nothing(api, start_worker):
    first = start_worker()
    before = running_with_plan(api, api.submit(**long_job(api)))
    first.process.send_signal(signal.SIGSTOP)
    first.signal_solver(signal.SIGSTOP)
    try:
        second = start_worker()
        running_with_plan(api, before, attempt=2)
        assert second.await_logged("job_started")["from_revision"] >= before["revision"]
        until(lambda: "yardhold_workers 1.0" in api.get("/metrics").text, what="the paused one not to count")
        ended = stop_and_check(api, before)
        plan = api.plan(ended)
        doomed = running_with_plan(api, api.submit(**long_job(api)))
        solver = psutil.Process(second.await_logged("solver_ready")["solver_pid"])
        second.kill()
    finally:
        first.signal_solver(signal.SIGCONT)
        first.process.send_signal(signal.SIGCONT)

    # The first worker can only take over once it has finished with the job that it lost.
    running_with_plan(api, doomed, attempt=2)
    # A solver that hangs cannot keep its job from being stopped.
    first.signal_solver(signal.SIGSTOP)
    stop_and_check(api, doomed)
    assert (api.job(ended), api.plan(ended)) == (ended, plan)
    until(lambda: not solver.is_running() or solver.status() == psutil.STATUS_ZOMBIE)


def test_a_job_that_keeps_crashing_fails_with_the_reason_and_holds_up_no_other(api, start_worker):
    worker = start_worker()
    job = running_with_plan(api, api.submit(**long_job(api)))
    other = api.submit(**api.demo())
    worker.signal_solver(signal.SIGKILL)
    assert api.finish(other)["outcome"] == "optimal"
    running_with_plan(api, job, attempt=2)
    worker.signal_solver(signal.SIGSEGV)
    failed = api.finish(job)
    assert (failed["status"], failed["error"]["code"]) == ("failed", "solver_crashed")
    assert "Segmentation fault" in failed["error"]["message"]
    assert api.violations(failed) == [], "its best plan can still be read"


def test_a_solver_that_runs_out_of_memory_fails_its_job_and_not_its_worker(api, start_worker):
    worker = start_worker(solver_memory_mb=1, max_failures=1)
    failed = api.solve(**long_job(api))
    assert (failed["status"], failed["error"]["code"]) == ("failed", "solver_crashed")
    assert "memory" in failed["error"]["message"]
    assert worker.stop() == 0
