"""The `atlas` command, with a module for each subcommand."""
