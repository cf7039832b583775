"""Compiled inner loops of staff planning."""
