"""Arrays in, order out: the numba kernels and the anytime drivers. Knows nothing of drones."""
