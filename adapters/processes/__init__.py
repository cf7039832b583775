"""Worker processes: those that hold the writers, and those that run errands."""
