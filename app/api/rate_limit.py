"""A limit on each caller's rate of requests, in this process."""

import math
import time

from app.api.errors import ApiError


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
