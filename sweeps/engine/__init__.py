"""The engine that computes a study: planning, blocks on Dask workers, and publication."""
