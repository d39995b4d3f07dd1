"""Words that several parts of a run say. Importing them costs nothing."""

RESUMES = "Finished cells are kept, and running again resumes."


def duration(seconds: float) -> str:
    """A span of time, no more exact than it can be known."""
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 99.5 * 60 else f"{seconds / 3600:,.1f} h"
