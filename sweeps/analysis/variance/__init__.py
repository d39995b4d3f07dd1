"""How much of a result varies with each parameter, on a grid and on a sample."""
