"""Rosters for a plan document, and extra shifts for a running agency."""
