"""The command line. Internal: only its commands and flags are public."""
