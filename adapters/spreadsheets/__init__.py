"""Spreadsheets in and out, as people save and type them."""
