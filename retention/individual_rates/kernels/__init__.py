"""This solver's numba code, which builds on ``retention.kernels``."""
