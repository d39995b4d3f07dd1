"""A scenario with individual learning rates, laid out by day and then by review."""
