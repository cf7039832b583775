"""Counts what a replay achieves: its referrals, its care and whatever goes wrong."""
