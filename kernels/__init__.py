"""Lanes, compiling and its cache, and the kernels that evaluate sequences."""
