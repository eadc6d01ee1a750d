"""The limits on each caller's rate of requests, and on what jobs are accepted."""

import math
import time

from app.api.errors import ApiError
from app.railway.errors import Fault, InputError
from app.settings import Settings
from app.store.database import Transaction
from app.store.jobs import count_queued
from app.store.tables import Priority


class RateLimit:
    """A bucket of `burst` requests for each caller, which refills at `per_s`."""

    def __init__(self, per_s: float, burst: int) -> None:
        self._per_s, self._burst = per_s, burst
        self._buckets: dict[str | None, tuple[float, float]] = {}

    def spend(self, caller: str | None) -> None:
        now = time.monotonic()
        left, then = self._buckets.get(caller, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_s)
        if left < 1:
            detail = (
                f"The limit is {self._per_s:g} requests a second. Wait for a job with ?wait=, not by polling."
            )
            wait_s = math.ceil((1 - left) / self._per_s)
            raise ApiError(429, "rate_limited", detail, headers={"Retry-After": str(wait_s)})
        self._buckets[caller] = (left - 1, now)


def refuse_long_solve(settings: Settings, time_limit_s: float) -> None:
    if time_limit_s > settings.max_time_limit_s:
        message = f"time_limit_s: this service solves for at most {settings.max_time_limit_s:g} s."
        raise InputError(Fault(code="time_limit_too_long", message=message, field="time_limit_s"))


def refuse_if_full(session: Transaction, settings: Settings, priority: Priority, jobs: int = 1) -> None:
    """Each priority has its own room, so that studies cannot shut a live job out."""
    queued = count_queued(session, priority)
    if queued + jobs > settings.max_queued_jobs:
        detail = (
            f"The queue has {queued} {priority} jobs, and room for {settings.max_queued_jobs}. "
            "Try again later, cancel some, or add workers."
        )
        raise ApiError(429, "queue_full", detail, headers={"Retry-After": "10"})
