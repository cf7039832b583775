"""The command line. `app` lists the groups of commands, and each group has a module of its own.

A group's module holds both its options and its body. At its top it imports only what `--help`
needs; a command imports the rest when it runs, so that each pays only for the libraries it uses.
"""

from homeround.cli.app import main

__all__ = ["main"]
