"""The few kinds of plain data that all rules come to."""
