"""Prints results in plain words, for a terminal. Each function takes the result's record."""
