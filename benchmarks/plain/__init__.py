"""The baseline: one CP-SAT interval model of the whole window, solved tier by tier.

It has every rule but those of live operation. Its `optimal` and `infeasible` hold within its window. On a
segment with several blocks it is a little stricter than the rules: it never lets more trains be present than
there are blocks, even as planned, and it counts a train that reverses there twice.
"""

from benchmarks.plain.solving import PlainAnswer, solve_plain

__all__ = ["PlainAnswer", "solve_plain"]
