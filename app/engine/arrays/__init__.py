"""From a problem to the kernel's arrays, and from its arrays back to paths."""

from app.engine.arrays.build import compile_problem
from app.engine.arrays.instance import CompiledProblem, Solution

__all__ = ["CompiledProblem", "Solution", "compile_problem"]
