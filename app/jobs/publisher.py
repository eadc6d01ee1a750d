"""Describing and storing a running job's plans, away from the engine's threads."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from app.railway.result import Progress
from app.store.database import OUTAGE

log = structlog.get_logger()

# Many jobs are proven within this time, and then only their last plan is worth describing.
_HOLD_OFF_S = 0.05
# Publishing takes the engine's time, so it rests this many times as long as it has worked.
_REST_FACTOR = 10
_SHORTEST_REST_S, _LONGEST_REST_S = 0.1, 1.0


@contextmanager
def publishing(store: Callable[[Progress], None]) -> Iterator[Callable[[Progress], None]]:
    """Yields a quick function that takes progress. The latest is stored, and what it supersedes is not."""
    latest: list[Progress] = []
    fresh, over = threading.Event(), threading.Event()

    def watch(progress: Progress) -> None:
        latest[:] = [progress]
        fresh.set()

    def publish() -> None:
        rest_s = _HOLD_OFF_S
        while not over.wait(rest_s) and fresh.wait() and not over.is_set():
            fresh.clear()
            began = time.thread_time()
            try:
                store(latest[0])
            except OUTAGE:
                fresh.set()
            except Exception:
                # The final plan is stored the same way, and a fault there fails the attempt.
                log.exception("plan_not_published")
            rest_s = min(max(_SHORTEST_REST_S, _REST_FACTOR * (time.thread_time() - began)), _LONGEST_REST_S)

    thread = threading.Thread(target=publish, name="publisher", daemon=True)
    thread.start()
    try:
        yield watch
    finally:
        over.set()
        fresh.set()
        thread.join()
