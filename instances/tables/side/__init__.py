"""The tables beside the processing times: setups, job data and settings."""
