"""The command line."""

from homeround.cli.app import main

__all__ = ["main"]
