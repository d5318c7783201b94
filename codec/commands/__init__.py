"""The `pdec` command: one file a subcommand, and what they share."""

from .program import main

__all__ = ["main"]
