"""Deciding what to compute: the cube's layout, its blocks, and what can be reused."""
