"""A problem in; checked plans, bounds and diagnoses out."""

from app.engine.cold_start import Solver
from app.engine.pipeline import solve
from app.engine.warmup import is_compiled, warm_up

__all__ = ["Solver", "is_compiled", "solve", "warm_up"]
