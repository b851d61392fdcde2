"""Named benchmarks, their best-known values, and the generator."""
