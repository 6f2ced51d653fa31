"""The command line."""

from lithoscope.cli.commands import main

__all__ = ["main"]
