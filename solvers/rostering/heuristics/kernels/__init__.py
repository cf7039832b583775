"""The compiled inner loops of the rostering heuristics."""
