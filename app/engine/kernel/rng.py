"""Random numbers whose state belongs to one search, whichever thread runs it."""

from app.engine.kernel.jit import compiled
from app.engine.kernel.records import Array


@compiled
def draw(query: Array) -> float:
    """A number in [0, 1), from a 64-bit linear congruential generator's upper bits."""
    query[0].random = query[0].random * 6364136223846793005 + 1442695040888963407
    return float((query[0].random >> 24) & (2**39 - 1)) / 2**39
