"""A study: its file and checks, its axes, cases and sample, its settings and its ``[fit]``."""
