"""The text layouts of benchmark sets and modelling tools, told apart by their content."""
