"""Frozen types, events, decisions and the rule checker."""
