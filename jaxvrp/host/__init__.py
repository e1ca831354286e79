"""The irregular steps, as Numba kernels in float64.

A kernel takes a whole batch, releases the GIL, and draws from one random state per individual, so
its results do not depend on the number of threads.
"""
