"""A machine whose kernel is not compiled. The tests hold the compiler's lock, so that none really starts."""

import fcntl
import json
import pickle
import shutil
import subprocess
import sys

import pytest

from app.engine import solve
from app.engine.kernel.jit import cache_folder
from app.examples.demo import demo_closure, demo_timetable
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable_json.parse import read_timetable
from tests.support.client import Api
from tests.support.long_job import long_job, running_with_plan
from tests.support.processes import Running, environment, yardhold

INTERPRET = """
import pickle, sys
from app.engine import is_compiled, solve
from app.engine.interpreter import interpreting
assert not is_compiled()
with interpreting(give_up=lambda: False):
    results = [solve(request) for request in pickle.load(sys.stdin.buffer)]
pickle.dump([(it.outcome, dict(it.bounds)) for it in results], sys.stdout.buffer)
"""


@pytest.fixture
def compiling(tmp_path, monkeypatch):
    """Makes new processes find an empty cache. Call it to have the compilation end."""
    real, folder = cache_folder(), tmp_path / "yardhold-kernel"
    folder.mkdir()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)

        def finish():
            shutil.copytree(real, folder, dirs_exist_ok=True)
            lock.close()

        yield finish


def test_on_another_processor_the_interpreted_kernel_proves_what_the_compiled_one_does():
    timetable = read_timetable(demo_timetable()).timetable
    options = [
        {"scope": "closure", "max_line_wait_s": 600, "notice_s": 120},
        {"objective": "total_delay", "reroute": True},
    ]
    requests = [
        Request(timetable, (demo_closure(),), JobOptions(**it, time_limit_s=120, threads=1)) for it in options
    ]
    answer = subprocess.run(
        [sys.executable, "-c", INTERPRET],
        input=pickle.dumps(requests),
        env=environment() | {"NUMBA_CPU_NAME": "generic"},
        stdout=subprocess.PIPE,
        check=True,
    )
    assert pickle.loads(answer.stdout) == [("optimal", solve(request).bounds) for request in requests]


def test_the_command_answers_the_demo_without_waiting(compiling, tmp_path):
    file, closure = tmp_path / "demo.json", demo_closure()
    file.write_text(demo_timetable().model_dump_json(exclude_none=True))
    times = ("--start", closure.start.isoformat(), "--end", closure.end.isoformat())
    ended = yardhold("solve", file, "--yard", closure.yard, *times, "--json")
    assert "being compiled" in ended.stderr
    assert json.loads(ended.stdout)["plan"]["orders"]


def test_a_service_settles_a_small_job_and_goes_on_with_a_hard_one_once_compiled(
    compiling, tmp_path, new_database
):
    with Running(tmp_path, "serve", database_url=new_database()) as running:
        api = Api(running.ready().url)
        small = api.solve(**api.demo(), time_limit_s=120)
        assert (small["outcome"], api.violations(small)) == ("optimal", [])
        early = running_with_plan(api, api.submit(**long_job(api) | {"time_limit_s": 1}))
        compiling()
        ended = api.finish(early)
        assert (ended["outcome"], ended["attempts"], api.violations(ended)) == ("feasible", 1, [])
        assert ended["metrics"]["total_delay_s"] < early["metrics"]["total_delay_s"]
        assert ended["revision"] > early["revision"]
        running.await_logged("kernel_compiled")
