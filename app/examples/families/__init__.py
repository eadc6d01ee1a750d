"""Seeded families of artificial timetables, with closures that are known to have a plan."""

from app.examples.families.closures import family_closure
from app.examples.families.generator import FAMILIES, family_request, family_timetable

__all__ = ["FAMILIES", "family_closure", "family_request", "family_timetable"]
