"""The ways out for a job that has no plan, or one that blocks the line."""
