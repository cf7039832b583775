"""Visits, rosters and blank templates, written as CSV or Excel."""
