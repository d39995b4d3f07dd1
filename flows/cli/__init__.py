"""The ``retention`` command: one module for each subcommand."""
