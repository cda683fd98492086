"""Errors, text, progress and safe writing: what every other part may use."""
