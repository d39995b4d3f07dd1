"""Questions to stored cubes, each in the module of its command's or its function's name."""
