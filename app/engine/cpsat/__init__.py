"""The CP-SAT model, which grows lazily from a relaxation to the whole problem."""
