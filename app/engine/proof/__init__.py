"""Lower bounds, and proofs that a plan is the best or that there is none."""
