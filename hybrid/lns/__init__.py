"""Large neighbourhood search: parts of the incumbent, solved exactly."""
