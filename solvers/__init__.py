"""Pure functions from a problem to a result."""
