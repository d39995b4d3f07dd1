"""Compiled kernels. They take and return arrays and numbers, and check nothing."""
