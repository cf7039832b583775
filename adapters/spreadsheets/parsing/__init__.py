"""From a file's bytes to rows of understood cells. It knows nothing of agencies."""
