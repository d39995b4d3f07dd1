"""Sobol indices: exact on a grid, and by polynomial chaos on a sample."""
