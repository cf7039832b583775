"""The running daemon: one writer for each agency, copies for readers, clocks and timed jobs."""
