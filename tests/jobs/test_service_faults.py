"""The whole service, with its embedded database, stopped and killed during a solve."""

import psutil

from tests.support.client import Api
from tests.support.long_job import long_job, running_with_plan, stop_and_check
from tests.support.processes import Running, until


def gone(processes):
    return not any(it.is_running() and it.status() != psutil.STATUS_ZOMBIE for it in processes)


def test_a_job_outlives_an_orderly_shutdown_and_a_kill_and_nothing_is_left_running(tmp_path):
    settings = {"data_dir": tmp_path / "data", "worker_timeout_s": 4, "max_failures": 1}
    with Running(tmp_path, "serve", **settings) as first:
        api = Api(first.url)
        before = running_with_plan(api, api.submit(**long_job(api)))
        stream = api.events(before)
        next(stream)
        children = psutil.Process(first.process.pid).children()
        assert children
        assert first.stop() == 0
        assert gone(children)
        assert all(event["status"] != "done" for event in stream), "the stream ends in order"
        assert [entry["cause"] for entry in first.logged("job_requeued")] == [None]

    with Running(tmp_path, "serve", **settings) as second:
        running_with_plan(Api(second.url), before, attempt=2)
        assert second.await_logged("job_started")["from_revision"] >= before["revision"]
        children = psutil.Process(second.process.pid).children()
        second.kill()

    with Running(tmp_path, "serve", **settings) as third:
        api = Api(third.url)
        running_with_plan(api, before, attempt=3)
        stop_and_check(api, before)
        until(lambda: gone(children))
