"""Placing patients in the standing week: posing it, solving it, quoting and explaining it."""
