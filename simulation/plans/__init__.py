"""Generated plans, after the three staffing papers' tables. Each has a roster planted in it."""
