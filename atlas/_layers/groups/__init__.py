"""A module for each group of layers. Its name is the one that a recipe gives under `layers`."""
