"""Benders decomposition over caregivers and days, after Heching, Hooker and Kimura."""
