"""From a problem to the kernel's arrays, and from its arrays back to paths."""

from app.engine.compiling.compiled import Compiled, Solution
from app.engine.compiling.layout import compile_problem

__all__ = ["Compiled", "Solution", "compile_problem"]
