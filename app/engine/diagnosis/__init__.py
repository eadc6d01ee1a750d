"""When no plan exists: why not, the smallest remedy, and the plan under it."""

from app.engine.diagnosis.diagnose import diagnose

__all__ = ["diagnose"]
