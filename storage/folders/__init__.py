"""The few file operations that a store needs, on a disk and in a bucket."""
