"""A closed-loop replay of incidents on the real Finnish day, through the HTTP service.

The simulator takes the timetable's data classes from `app`, and none of its forecast, engine or checker.
"""
