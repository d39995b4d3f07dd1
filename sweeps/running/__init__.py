"""A run from a study to its answer: the decision, the store's history, and telling others."""
