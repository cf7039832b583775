"""Schedules drawn for other programs: calendar feeds and roster charts."""
