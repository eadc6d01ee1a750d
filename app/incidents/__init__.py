"""Incidents: the facts so far, one plan in force, and a proposal whenever the facts call for another."""
