"""The solver for workers with learning rates of their own. ``solver`` is what the rest may call."""
