"""Choosing cells and results of a cube, and reading them a piece at a time."""
