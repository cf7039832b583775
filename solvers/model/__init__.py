"""The problem that admission and cover both pose, and the code that turns it into tables."""
