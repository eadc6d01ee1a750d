"""Prometheus metrics: this process's requests, and the jobs of all processes."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from app.settings import Settings
from app.store import counters, jobs, workers
from app.store.database import Transaction
from app.store.tables import UNFINISHED

_THIS_PROCESS = CollectorRegistry()
ProcessCollector(registry=_THIS_PROCESS)
REQUEST_SECONDS = Histogram(
    "yardhold_request_seconds",
    "Time to answer a request, long polls included.",
    ["method", "operation", "status"],
    registry=_THIS_PROCESS,
)

_OUTCOMES = ("optimal", "feasible", "infeasible", "unknown", "failed", "cancelled")
_RETRIES = ("handed_back", "worker_lost", "solver_crashed", "solver_overdue")
_DURATIONS = {
    "queue_wait": "From a job's acceptance to a worker first taking it.",
    "first_plan": "From a worker taking a job to its first checked plan.",
    "solve": "From a worker taking a job to its end.",
}


def exposition(session: Transaction, settings: Settings) -> bytes:
    return generate_latest(_Jobs(session, settings)) + generate_latest(_THIS_PROCESS)


class _Jobs(Collector):
    def __init__(self, session: Transaction, settings: Settings) -> None:
        self._session, self._settings = session, settings

    def collect(self) -> Iterator[Metric]:
        totals = counters.totals(self._session)
        yield _counter("jobs_ended", "Jobs that have ended.", "outcome", _OUTCOMES, totals["outcomes"])
        yield _counter("job_retries", "Attempts that gave no answer.", "cause", _RETRIES, totals["retries"])
        for name, meaning in _DURATIONS.items():
            counts = accumulate(totals[name].get(str(bound), 0) for bound in counters.BUCKETS_S)
            buckets = list(zip(map(floatToGoString, counters.BUCKETS_S), counts, strict=True))
            yield HistogramMetricFamily(
                f"yardhold_{name}_seconds", meaning, buckets, totals[name].get("sum", 0)
            )
        yield from self._unfinished()
        alive = workers.count(self._session, self._settings.worker_timeout_s)
        yield GaugeMetricFamily("yardhold_workers", "Workers that are solving, or ready to.", alive)

    def _unfinished(self) -> Iterator[Metric]:
        counts = jobs.count_unfinished(self._session)
        gauge = GaugeMetricFamily("yardhold_jobs", "Jobs that have not ended.", labels=["status"])
        for status in UNFINISHED:
            gauge.add_metric([status], counts.get(status, 0))
        yield gauge


def _counter(
    name: str, meaning: str, label: str, values: tuple[str, ...], totals: Mapping[str, float]
) -> Metric:
    counter = CounterMetricFamily(f"yardhold_{name}", meaning, labels=[label])
    for value in values:
        counter.add_metric([value], totals.get(value, 0))
    return counter
