"""The problem, its schedules, the shared search state and the evaluation kernels."""
