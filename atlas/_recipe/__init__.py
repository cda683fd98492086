"""Recipes: their schema, and reading them with errors that name the place."""
