"""Workers that are the jobs of a batch system, such as SLURM."""
