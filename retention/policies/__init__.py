"""Firing policies, and what one costs: exactly, and by simulation."""
