"""Lays a problem out for the search in which start times float."""
