"""The `atlas` command: arguments in, words out. Each subcommand has a module."""
