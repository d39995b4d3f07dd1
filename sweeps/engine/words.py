"""Words that several parts of a run say. Importing them costs nothing."""

RESUMES = "Finished cells are kept, and running again resumes."
