"""The steps from what the readers found to a checked timetable. `pipeline` runs them in order."""
