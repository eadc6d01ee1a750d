"""The timetable as JSON: its schema, and reading and writing it."""
