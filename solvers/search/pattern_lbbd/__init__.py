"""Benders decomposition over visit patterns, after Grenouilleau, Lahrichi and Rousseau."""
