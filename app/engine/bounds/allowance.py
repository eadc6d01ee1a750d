"""Bounding a tier when the one before it lets trains be late.

Windows let each of those trains take all of that tier's cost, so they would all make way for nothing. In
truth they share it. So their delay is counted on the later tier too, and what they may cost between them is
taken off its bound (a Lagrangian relaxation of the earlier limit, with a multiplier of 1).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.bounds.core import Core
from app.engine.bounds.propagation import Domains
from app.engine.kernel.records import ARRIVAL_LATENESS, JOURNEY_TIME


def with_allowance(domains: Domains, given: Sequence[int], core: Core | None) -> tuple[Domains, int]:
    """Domains whose next tier, less the allowance, costs no more than it does in a plan within `given`."""
    instance = domains.instance
    tier = len(given)
    if not tier or instance.measures[tier] != ARRIVAL_LATENESS or instance.measures[tier - 1] == JOURNEY_TIME:
        return domains, 0
    sharing = np.ones(len(instance.trains), bool)
    allowance = given[-1]
    if core is not None and core.holds_for(tuple(given)):
        sharing = ~core.members
        allowance -= core.paid
    if allowance <= 0:
        return domains, 0
    weights = instance.weights.copy()
    weights[sharing, tier] += weights[sharing, tier - 1]
    return replace(domains, instance=instance._replace(weights=weights)), allowance
