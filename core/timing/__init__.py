"""Timetables: how a solution is timed, and how its times are checked."""
