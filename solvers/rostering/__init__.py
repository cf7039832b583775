"""Choosing shifts and routes for dated visits. It shares no search with admission and cover."""
