"""How much longer a solve, or a part of it, may go on."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

# A deterministic job plans for this share of its limit, so that a slower machine still finishes its work.
DETERMINISTIC_SHARE = 0.35


@dataclass
class _Meter:
    """The work done so far, shared by a budget and all its parts."""

    work_s: float = 0.0


@dataclass(frozen=True)
class Budget:
    """Counts seconds on the clock or, for a deterministic job, seconds' worth of work."""

    deadline: float
    stopped: Callable[[], bool]
    deterministic: bool
    _until: float
    # Where the whole budget ends, of which this may be a part.
    _end: float
    _started: float = 0.0
    _meter: _Meter = field(default_factory=_Meter)

    @classmethod
    def of_job(
        cls, started: float, limit_s: float, stopped: Callable[[], bool], deterministic: bool
    ) -> "Budget":
        deadline = started + limit_s
        until = limit_s * DETERMINISTIC_SHARE if deterministic else deadline
        return cls(deadline, stopped, deterministic, until, until, 0.0 if deterministic else started)

    @classmethod
    def of_work(cls, work_s: float, deadline: float) -> "Budget":
        """So much work, which comes out the same each time unless the deadline is reached first."""
        return cls(deadline, lambda: False, True, work_s, work_s)

    def now(self) -> float:
        return self._meter.work_s if self.deterministic else time.monotonic()

    def spent_s(self) -> float:
        """By the whole job."""
        return self.now() - self._started

    def charge(self, work_s: float) -> None:
        self._meter.work_s += work_s

    def left(self) -> float:
        return max(0.0, self._until - self.now())

    def left_in_all(self) -> float:
        return max(0.0, self._end - self.now())

    def over(self) -> bool:
        return self.left() <= 0 or self.cut_short()

    def cut_short(self, reserve_s: float = 0) -> bool:
        """Whether the clock or a request to stop ends the work, with so much time kept in hand."""
        return time.monotonic() + reserve_s >= self.deadline or self.stopped()

    def unless(self, stopped: Callable[[], bool]) -> "Budget":
        """The same, with one more reason to stop."""
        return replace(self, stopped=lambda: self.stopped() or stopped())

    def part(self, seconds: float) -> "Budget":
        """At most so much of what is left."""
        return replace(self, _until=min(self._until, self.now() + seconds))

    def share(self, fraction: float) -> "Budget":
        """That fraction of what is left."""
        return self.part(fraction * self.left())
