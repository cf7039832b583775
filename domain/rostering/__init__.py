"""Rostering: dated visits to cover, shifts to choose from, and the rosters that result."""
