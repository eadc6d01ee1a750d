"""Clients work jobs and incidents while processes are killed and the database restarts; then the latency.

Everything runs on loopback in a temporary folder, and is bounded in count and time:

    python -m benchmarks.soak [--clients 20] [--jobs 200] [--incidents 2]
"""

import argparse
import itertools
import os
import signal
import sys
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory

import httpx

from app.store.embedded.data_folder import DataFolder
from benchmarks.soak_incidents import SoakedIncident
from tests.support.client import Api, closure_document, expect
from tests.support.long_job import long_job, running_with_plan
from tests.support.processes import Running

LIMIT_S = 600
SAMPLES = 300


class Cluster:
    """An API process with the embedded database, two more that serve the incidents, and two workers."""

    def __init__(self, stack, folder):
        self._stack, self._folder, self._data = stack, folder, folder / "data"
        self.url = self._start("serve", "--workers", "0").url
        self._workers = [self._start("worker") for _ in range(2)]
        self._apis = [self._start_api() for _ in range(2)]
        self._urls = [it.url for it in self._apis]
        self._http = stack.enter_context(httpx.Client(trust_env=False, timeout=120))
        self._killed_apis = 0

    def _start(self, *arguments):
        return self._stack.enter_context(Running(self._folder, *arguments, data_dir=self._data))

    def _start_api(self):
        """A data folder has one owner, so the others reach its database as they would an external one."""
        url = f"postgresql://yardhold@/yardhold?host={DataFolder(self._data).socket}"
        return self._stack.enter_context(Running(self._folder, "serve", workers=0, database_url=url))

    def await_workers(self):
        for worker in self._workers:
            worker.await_logged("solver_ready")

    def kill_worker(self):
        """The older one, which is replaced at once."""
        self._workers[0].await_logged("solver_ready")
        self._workers.pop(0).kill()
        self._workers.append(self._start("worker"))

    def kill_api(self):
        """Each of the two in turn. It is replaced at once, on another port."""
        index = self._killed_apis % 2
        self._killed_apis += 1
        self._apis[index].kill()
        self._apis[index] = self._start_api()
        self._urls[index] = self._apis[index].url

    def send(self, via, method, path, **request):
        """As through a load balancer: each repeat goes to the other process, with the same key."""
        turns, key = itertools.count(via), {"Idempotency-Key": str(uuid.uuid4())}

        def once():
            return self._http.request(method, self._urls[next(turns) % 2] + path, headers=key, **request)

        return insist(time.monotonic() + LIMIT_S, once)

    def restart_database(self):
        """An immediate shutdown: the service starts it again, and it recovers from its log."""
        postmaster = int((self._data / "postgres" / "postmaster.pid").read_text().split()[0])
        os.kill(postmaster, signal.SIGQUIT)


def insist(deadline, send):
    """As an integrator would: try again while the service says to, or the connection breaks."""
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            response = send()
            if response.status_code not in (429, 503):
                return response
        time.sleep(0.3)
    raise TimeoutError(f"not done within {LIMIT_S} s")


def run_job(api, fields, number, deadline):
    key = {"Idempotency-Key": f"soak-{number}"}
    job = expect(insist(deadline, lambda: api.post("/v1/jobs", json=fields, headers=key)), 202)
    path = f"/v1/jobs/{job['id']}"
    while not job["finished_at"]:
        job = expect(insist(deadline, lambda: api.get(path, params={"wait": 5})), 200)
    return job


def soak(cluster, api, clients, count, incidents):
    """The faults come at even steps of the jobs that have ended."""
    demo, hard = api.demo(), long_job(api) | {"time_limit_s": 1}
    faults = [
        cluster.kill_worker,
        cluster.kill_api,
        cluster.restart_database,
        cluster.kill_worker,
        cluster.kill_api,
    ] * 2
    due = {count * (index + 1) // (len(faults) + 2): fault for index, fault in enumerate(faults)}
    began = time.monotonic()
    enough = threading.Event()
    with ThreadPoolExecutor(clients + len(incidents)) as pool:
        worked = [pool.submit(incident.work, enough) for incident in incidents]
        asked = [pool.submit(run_job, api, demo if n % 5 else hard, n, began + LIMIT_S) for n in range(count)]
        try:
            for ended, _ in enumerate(as_completed(asked)):
                if ended in due:
                    due[ended]()
        finally:
            enough.set()
    for work in worked:
        work.result()
    done = dict(Counter(fault.__name__ for fault in due.values()))
    print(f"{clients} clients, {count} jobs, {time.monotonic() - began:.0f} s, with {done}.")
    return [job.result() for job in asked]


def is_sound(api, job):
    """It ended once, was not changed afterwards, and its plan passes the rule checker."""
    ends = [event for event in api.events(job) if event["status"] not in ("queued", "running")]
    answered = job["outcome"] in ("optimal", "feasible")
    return len(ends) == 1 and api.job(job) == job and answered and api.violations(job) == []


def audit(api, jobs):
    stored, page = [], {"next_cursor": None}
    while not stored or page["next_cursor"]:
        page = api.read("/v1/jobs", limit=1000, **({"cursor": page["next_cursor"]} if stored else {}))
        stored += page["items"]
    stored = [job for job in stored if not job["incident_id"]]
    sound = sum(is_sound(api, job) for job in jobs)
    print(f"Stored: {len(stored)}. Ended exactly once with a checked plan: {sound}.")
    print("Outcomes:", dict(Counter(job["outcome"] or job["status"] for job in jobs)), end=". ")
    print(f"Taken more than once: {sum(job['attempts'] > 1 for job in jobs)}.")
    return len(stored) == sound == len(jobs)


def audit_incidents(incidents):
    faults = [fault for incident in incidents for fault in incident.faults()]
    updates, races = (sum(len(getattr(it, name)) for it in incidents) for name in ("answered_notes", "races"))
    print(f"Incidents: {len(incidents)}, with {updates} updates and {races} races to accept.")
    print(f"Not true: {'; '.join(faults)}." if faults else "None was lost, and each race had one winner.")
    return not faults


def timed(send):
    seconds = []
    for _ in range(SAMPLES):
        began = time.perf_counter()
        send().raise_for_status()
        seconds.append(time.perf_counter() - began)
    return f"{1000 * median(seconds):.1f} | {1000 * quantiles(seconds, n=100)[98]:.1f}"


def latency(api, job):
    closure = closure_document()
    requests = {
        "Read a job": lambda: api.get(f"/v1/jobs/{job['id']}"),
        "Read a plan": lambda: api.get(f"/v1/jobs/{job['id']}/plan"),
        "Create a closure": lambda: api.post("/v1/closures", json=closure),
    }
    idle = {name: timed(send) for name, send in requests.items()}
    fields = long_job(api)
    for _ in range(2):
        running_with_plan(api, api.submit(**fields))
    print(
        "\n| Request (ms) | Idle: median | 99th percentile | Both cores solving: median | 99th percentile |"
    )
    print("|---|---|---|---|---|")
    for name, send in requests.items():
        print(f"| {name} | {idle[name]} | {timed(send)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--clients", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=200, choices=range(50, 1001), metavar="50..1000")
    parser.add_argument("--incidents", type=int, default=2)
    parser.add_argument("--no-latency", action="store_true", help="End after the faults.")
    options = parser.parse_args()
    with TemporaryDirectory() as folder, ExitStack() as stack:
        cluster = Cluster(stack, Path(folder))
        cluster.await_workers()
        api = stack.enter_context(Api(cluster.url))
        timetable_id = api.demo()["timetable_id"]
        incidents = [SoakedIncident(cluster.send, timetable_id) for _ in range(options.incidents)]
        jobs = soak(cluster, api, options.clients, options.jobs, incidents)
        passed = audit(api, jobs) & audit_incidents(incidents)
        if not options.no_latency:
            cluster.await_workers()
            latency(api, jobs[1])
    sys.exit(not passed)


if __name__ == "__main__":
    main()
