"""Generated agencies and events."""
