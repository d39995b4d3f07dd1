"""Questions to stored cubes. They read lazily, a piece at a time, and only regret needs numba."""
