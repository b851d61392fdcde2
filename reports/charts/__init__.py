"""Gantt charts, as images and as a page."""
