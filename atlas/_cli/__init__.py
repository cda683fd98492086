"""The `atlas` command: arguments in, words out."""

from atlas._cli.commands import main

__all__ = ["main"]
