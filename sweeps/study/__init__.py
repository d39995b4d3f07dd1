"""A study: its file, its checks, its axes, its settings and its ``[fit]`` table."""
