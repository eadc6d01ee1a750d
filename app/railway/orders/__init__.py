"""A plan as a dispatcher reads it: orders with their reasons, the sidings taken, and warnings."""
