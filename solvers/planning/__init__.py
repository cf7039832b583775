"""Staff planning: one model of dated visits and candidate shifts, and the methods that solve it."""
