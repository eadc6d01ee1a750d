"""One module for each resource. Each exposes `router`."""
