"""Timetables, closures and plans, and the rules that a plan keeps. No I/O and no solver."""
