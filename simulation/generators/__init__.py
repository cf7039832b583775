"""Seeded generators of agencies and their histories."""
