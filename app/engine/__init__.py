"""A problem in; checked plans, bounds and diagnoses out."""

from app.engine.pipeline import solve
from app.engine.warmup import is_compiled, warm_up

__all__ = ["is_compiled", "solve", "warm_up"]
