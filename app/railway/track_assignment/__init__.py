"""Choosing tracks for the trains that a timetable gives none."""
