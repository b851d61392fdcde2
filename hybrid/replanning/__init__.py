"""Planning again from an earlier plan.

The whole problem holds the work that has begun, and only the timer and the checker see it. A method
searches the `rest`, and each of its schedules is timed and checked again in the whole.
"""
