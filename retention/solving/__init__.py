"""What users call: each function checks its arguments, and asks the scenario's solver."""
