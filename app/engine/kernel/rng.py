"""Random numbers whose state belongs to one search, whichever thread runs it."""

from app.engine.kernel.jit import compiled
from app.engine.kernel.records import Record


@compiled
def uniform(rng: Record) -> float:
    """Draw a number in [0, 1), from the upper bits of Knuth's 64-bit linear congruential generator."""
    rng.state = rng.state * 6364136223846793005 + 1442695040888963407
    return float((rng.state >> 24) & (2**39 - 1)) / 2**39
