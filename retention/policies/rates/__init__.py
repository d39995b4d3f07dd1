"""Policies for workers who each have a learning rate of their own, and what one costs."""
