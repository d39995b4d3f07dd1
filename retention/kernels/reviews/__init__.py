"""Kernels for rules that fire on a few review days, which step from one review to the next."""
