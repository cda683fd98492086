"""The report on one place."""
