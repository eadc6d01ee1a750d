"""Timetables as CSV, TSV and xlsx."""
