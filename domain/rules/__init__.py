"""The rule checker. It shares no code with the solvers, so it can catch their mistakes."""
