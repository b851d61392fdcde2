"""Reading saved plans and results."""
