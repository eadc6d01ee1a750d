"""Measures the service from outside, over HTTP, on a `yardhold serve` of its own on loopback."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, Self

from app.examples.families import family_timetable
from app.formats.registry import EXPORTS
from app.railway.options import TIERS
from app.railway.request import Request
from app.railway.timetable import Timetable
from benchmarks import memory, reference
from benchmarks.records import Measurement, Upload
from tests.support.client import Api, expect
from tests.support.processes import Running

_UPLOADS = 3


class Served:
    """Solves one request at a time."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._warm_mb: float | None = None
        self._uploaded: dict[tuple[str, int], str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self._warm_mb, self._uploaded = None, {}

    def _start(self, workers: int) -> None:
        folder = self._stack.enter_context(TemporaryDirectory(prefix="yardhold-bench-"))
        settings = {"host": "127.0.0.1", "data_dir": Path(folder, "data"), "workers": workers}
        self._running = self._stack.enter_context(Running(folder, "serve", **settings))
        self._api = self._stack.enter_context(Api(self._running.ready().url))

    def _solver_pid(self) -> int:
        self._running.await_logged("solver_ready")
        return int(self._running.logged("solver_ready")[-1]["solver_pid"])

    def solve(self, request: Request, engine: str) -> Measurement:
        if self._warm_mb is None:
            self._start(workers=1)
            self._warm_mb = memory.resident_mb(self._solver_pid())
        measured = self._job(request, engine)
        if measured.outcome == "crashed" or memory.is_swollen(self._solver_pid(), self._warm_mb):
            self.__exit__()
        return measured

    def _job(self, request: Request, engine: str) -> Measurement:
        """From posting the job to its result. Its timetable and closures are stored first."""
        api = self._api
        job = request.options.model_dump(mode="json") | {
            "engine": engine,
            "timetable_id": self._timetable_id(request),
            "closure_ids": [
                api.close_yard(**closure.model_dump(mode="json")) for closure in request.closures
            ],
        }
        solver = self._solver_pid()
        memory.forget_peak(solver)
        submitted, started = time.time(), time.monotonic()
        posted = api.post("/v1/jobs", json=job)
        if posted.status_code == 422:
            return Measurement("refused", time.monotonic() - started, note=posted.json()["detail"])
        ended = expect(posted, 202)
        while not ended["finished_at"]:
            ended = api.read(f"/v1/jobs/{ended['id']}", wait=30)
        end_s, peak_mb = time.monotonic() - started, memory.peak_mb(solver)
        if error := ended["error"]:
            outcome = "refused" if error["code"] == "invalid_input" else "crashed"
            return Measurement(outcome, end_s, peak_mb, note=error["message"])
        return self._findings(ended, submitted, Measurement(ended["outcome"], end_s, peak_mb))

    def _findings(self, job: dict[str, Any], submitted: float, measured: Measurement) -> Measurement:
        """A plan counts from when it was stored, which is when a client could have it."""
        api, tiers = self._api, TIERS[job["objective"]]
        stored: dict[int, Any] = {}
        for event in api.events(job):
            after_s = datetime.fromisoformat(event["at"]).timestamp() - submitted
            if event["metrics"]:
                stored.setdefault(event["revision"], (after_s, [event["metrics"][t] for t in tiers]))
            if event["event"] == "alternative" and measured.first_alternative_s is None:
                measured.first_alternative_s = after_s
        measured.plans = list(stored.values())
        measured.bounds = [job["bounds"].get(tier, 0) for tier in tiers]
        if measured.plans:
            measured.orders = len(api.plan(job)["orders"])
            if violations := api.violations(job):
                return Measurement("invalid", measured.end_s, note=violations[0]["message"])
        if job["diagnosis"] and job["diagnosis"]["remedy"]:
            trains = api.read(f"/v1/jobs/{job['id']}/fallback")["trains"]
            question = {"job_id": job["id"], "trains": trains, **job["diagnosis"]["remedy"]}
            measured.fallback = not expect(api.post("/v1/checks", json=question), 200)["violations"]
        return measured

    def _timetable_id(self, request: Request) -> str:
        timetable = request.source.excerpt(0, None, ())
        key = timetable.name, len(timetable.trains)
        if key not in self._uploaded:
            self._uploaded[key] = self._upload(_body(timetable))
        return self._uploaded[key]

    def _upload(self, body: bytes) -> str:
        posted = self._api.post("/v1/timetables", content=body, headers={"Content-Type": "application/json"})
        return str(expect(posted, 201)["id"])

    def uploads(self) -> Iterator[Upload]:
        """A timetable, then ten times as many days of it, each a few times, to a new service."""
        self.__exit__()
        self._start(workers=0)
        once, ten_times = _once_and_ten_times()
        self._upload(_body(family_timetable("single", size=0.1, days=1)))
        pid = self._running.process.pid
        before_mb = memory.resident_mb(pid)
        for times, timetable in ((1, once), (10, ten_times)):
            body, seconds = _body(timetable), []
            memory.forget_peak(pid)
            for _ in range(_UPLOADS):
                started = time.monotonic()
                self._upload(body)
                seconds.append(time.monotonic() - started)
            peak_mb = memory.peak_mb(pid)
            growth_mb = peak_mb and peak_mb - before_mb
            yield Upload(
                times, timetable.name, len(timetable.trains), len(body) / 2**20, median(seconds), growth_mb
            )


def _once_and_ten_times() -> tuple[Timetable, Timetable]:
    if reference.scenarios():
        return reference.case("case3"), reference.case("case3x10")
    return family_timetable("double", days=2), family_timetable("double", days=20)


def _body(timetable: Timetable) -> bytes:
    return EXPORTS["json"].write(timetable, {})
