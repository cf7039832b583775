"""The rostering methods that only search: a greedy start, and ruin and recreate."""
