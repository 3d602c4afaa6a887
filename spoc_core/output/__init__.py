"""The plan, and the files that show it."""
