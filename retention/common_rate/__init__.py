"""The solver for workers who all learn at one rate. ``solver`` is what the rest may call."""
