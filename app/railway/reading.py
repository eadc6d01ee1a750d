"""The documented home of `parse_timetable`, kept for programs that import it from here."""

from app.railway.timetable_json.parse import parse_timetable

__all__ = ["parse_timetable"]
