"""The constraints: one record for each, and the few kinds of data that they are lowered to."""
