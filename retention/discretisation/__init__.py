"""A scenario laid out day by day, in the form that the kernels take."""
