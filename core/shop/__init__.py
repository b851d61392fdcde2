"""What a shop is: its jobs, stages, routes and calendar."""
