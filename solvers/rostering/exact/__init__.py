"""The rostering methods that prove a bound: integer and constraint programming models."""
