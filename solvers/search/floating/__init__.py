"""The search for whole intakes, in which start times float."""
