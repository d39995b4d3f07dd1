"""The numba code for workers who each have a learning rate of their own."""
