"""Generated timetables: the demo, and the cases of the paper."""
