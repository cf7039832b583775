"""Seeded generators of rostering problems, at the sizes that the papers report."""
