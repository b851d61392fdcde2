"""Inside flowshop, the checker's kernels are kept on disk like all others."""

from functools import cache

from flowshop.certificates.checker import Means
from flowshop.kernels.jit import kernel

MEANS = Means(compile=cache(kernel))
