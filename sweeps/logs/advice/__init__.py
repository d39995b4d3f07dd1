"""Advice from a log: on its current workers, and on how advice and rules would have done."""
