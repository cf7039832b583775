"""The records that Homeround answers with: on its routes, with `--json` and to Python callers.

They are public, so a field is never renamed or removed. `dump` turns any of them into JSON values.
"""
