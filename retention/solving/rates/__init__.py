"""Solving for workers who each have a learning rate of their own, and saying if it matters."""
