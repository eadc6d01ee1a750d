"""Shorthands for tests that run the engine."""

import time
from dataclasses import replace

from hypothesis import HealthCheck, settings

from app.engine.budget import Budget
from tests.support.railway import ORIGIN


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
    )


def with_options(request, **options):
    return replace(request, options=request.options.model_copy(update=options))


def ample_budget():
    return Budget.of_job(time.monotonic(), 600, lambda: False, deterministic=False)


def tier_values(plan):
    return tuple(getattr(plan.metrics, tier) for tier in plan.problem.tiers)


def times(plan, train):
    return [time - ORIGIN for time in plan.problem.path(plan.paths, train).times]
