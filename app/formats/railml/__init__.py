"""Timetables as railML 2.x."""
