"""The sections of a site report, each with its numbers, figures and files."""
