"""Problems that are derived from the one posed, and the searches that report back to it."""
