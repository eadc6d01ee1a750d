"""Shorthands for tests that run the engine."""

import time
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

from hypothesis import HealthCheck, settings

from app.engine.budget import Budget
from app.engine.cpsat import arrival_order, model, region, relaxation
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


@contextmanager
def tiny_scale():
    """The CP-SAT model treats a tiny problem as it would a large one, and leaves out all that it can."""
    with (
        patch.object(model, "EAGER_PAIRS", 0),
        patch.object(region, "SMALL_STEPS", 0),
        patch.object(relaxation, "FIRST_REACH_S", 1),
        patch.object(arrival_order, "FEWEST_TRAINS", 2),
    ):
        yield
