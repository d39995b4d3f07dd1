"""Running a study: planning what to compute, computing it on workers, and publishing it."""
