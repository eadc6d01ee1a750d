"""What large bodies of many shapes cost, valid or not, and how long they hold up other requests.

It starts a service of its own on loopback, with a cap on its memory, and sends each at its route's limit:

    python -m benchmarks.bad_bodies [--share 1] [--cap-mb 4096] [--only WORD]
"""

import argparse
import gzip
import json
import resource
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from benchmarks import memory
from tests.support.client import Api, demo_document
from tests.support.processes import Running

MB = 2**20
WHEN = "2027-03-01T07:00:00+01:00"


def filled(document, item, size):
    """`document` as JSON of nearly `size` bytes. "@" stands for many of `item`, and # for a number."""
    item = item if isinstance(item, str) else json.dumps(item, separators=(",", ":"))
    text = json.dumps(document)
    count = (size - len(text) - 1000) // (len(item.replace("#", "1234567")) + 1)
    items = (item.replace("#", f"{n:07}") for n in range(count)) if "#" in item else [item] * count
    return text.replace('"@": 0' if '"@": 0' in text else '"@"', ",".join(items)).encode()


def many_days(size):
    """The demo's timetable, day after day."""
    demo = demo_document()
    day = json.dumps(demo["trains"], separators=(",", ":"))[1:-1]
    days = []
    for number in range((size - 50_000) // int(1.02 * len(day))):
        date = time.strftime("%Y-%m-%d", time.gmtime(1_900_000_000 + 86_400 * number))
        days.append(day.replace("2027-03-01", date).replace('{"id":"', f'{{"id":"{number}-'))
    return json.dumps(demo | {"trains": ["@"]}).replace('"@"', ",".join(days)).encode()


def bodies(job, body, upload):
    """For each: its name, its path, how many are sent at once, and a function that makes it."""
    head = demo_document()
    train = head["trains"][0]["id"]
    calls = [{"location": "A"}] * 2
    checks = {
        "valid: admitted trains": (job | {"trains": [], "admit": ["@"]}, f'"{train}"'.ljust(70)),
        "empty trains": (job | {"trains": ["@"]}, {}),
        "nearly empty trains": (job | {"trains": ["@"]}, {"identity-of-the-train": 1234}),
        "unknown fields": ({"@": 0}, '"field#":0'),
        "unknown trains": (job | {"trains": ["@"]}, {"id": "T#", "calls": calls}),
        "unknown yards": (job | {"trains": [], "diversions": ["@"]}, {"yard": "#".ljust(55, "Y")}),
        "unknown admitted trains": (job | {"trains": [], "admit": ["@"]}, json.dumps("#".ljust(65, "T"))),
        "numbers for names": (job | {"trains": [], "admit": ["@"]}, "1234"),
    }
    uploads = {
        "empty trains": (head | {"trains": ["@"]}, {}),
        "bad locations": (head | {"locations": ["@"]}, {"identity-of-the-place": 1234}),
        "one train of bad calls": (
            head | {"trains": [{"id": "1", "calls": ["@"]}]},
            {"where-it-calls-next": 123456},
        ),
        "unknown fields": ({"@": 0}, '"field#":0'),
    }
    yield "1 MB of empty trains", "/v1/checks", 1, lambda: filled(*checks["empty trains"], MB)
    for name, parts in checks.items():
        yield name, "/v1/checks", 1, lambda parts=parts: filled(*parts, body)
    yield "20 at once", "/v1/checks", 20, lambda: filled(*checks["nearly empty trains"], body)
    yield "valid: many days", "/v1/timetables", 1, lambda: many_days(upload)
    for name, parts in uploads.items():
        yield name, "/v1/timetables", 1, lambda parts=parts: filled(*parts, upload)
    yield "bad locations", "/v1/timetables/import", 1, lambda: filled(*uploads["bad locations"], upload)


def measure(running, path, times, body):
    """A row of the table. The body is zipped, as it then costs its sender nothing."""
    zipped = gzip.compress(body, 1)
    sent = {"files": {"file": ("a.json.gz", zipped)}} if path.endswith("import") else {"content": zipped}
    process, over, waits = psutil.Process(running.process.pid), threading.Event(), [0.0]

    def probe():
        with Api(running.url) as other, suppress(httpx.TransportError):
            while not over.wait(0.02):
                began = time.monotonic()
                other.get("/healthz")
                waits.append(time.monotonic() - began)

    def send(_):
        with Api(running.url) as api, suppress(httpx.TransportError):
            return api.post(path, timeout=600, **sent).status_code

    memory.forget_peak(process.pid)
    before_s = sum(process.cpu_times()[:2])
    with ThreadPoolExecutor(times + 1) as clients:
        clients.submit(probe)
        statuses = set(clients.map(send, range(times)))
        over.set()
    if None in statuses:
        return f"{len(body) / MB:.0f} | the service died | | |"
    cpu_s = sum(process.cpu_times()[:2]) - before_s
    status, peak_mb = ", ".join(map(str, statuses)), memory.peak_mb(process.pid)
    return f"{len(body) / MB:.0f} | {status} | {cpu_s:.1f} | {peak_mb:.0f} | {max(waits):.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--share", type=float, default=1, help="of each route's limit")
    parser.add_argument("--cap-mb", type=int, default=4096)
    parser.add_argument("--only", default="", help="the bodies with this in their path or name")
    options = parser.parse_args()
    sizes = int(options.share * 16 * MB), int(options.share * 128 * MB)
    print("| Route | Body | MB | Status | CPU (s) | Peak memory (MB) | Longest `/healthz` (s) |")
    print("|---|---|---|---|---|---|---|")
    with TemporaryDirectory() as folder:
        pending = list(enumerate(bodies({}, *sizes)))
        pending = [number for number, (name, path, *_) in pending if options.only in f"{path} {name}"]
        # A service that has died is started again for the bodies that are left.
        while pending:
            with Running(folder, "serve", data_dir=Path(folder, "data"), workers=0) as running:
                table = list(bodies(Api(running.url).demo(), *sizes))
                resource.prlimit(running.process.pid, resource.RLIMIT_DATA, (options.cap_mb * MB,) * 2)
                row = ""
                while pending and "died" not in row:
                    name, path, times, make = table[pending.pop(0)]
                    row = measure(running, path, times, make())
                    print(f"| `{path}` | {name} | {row} |", flush=True)


if __name__ == "__main__":
    main()
