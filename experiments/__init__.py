"""Comparisons of methods: their runs, their gap tables and plots, and the papers' experiments."""
