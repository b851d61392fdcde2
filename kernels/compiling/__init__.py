"""How kernels are compiled, on all cores, and kept on disk."""
