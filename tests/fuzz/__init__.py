"""Fuzzing the parsers of what users save and type. `python -m tests.fuzz` says how."""
