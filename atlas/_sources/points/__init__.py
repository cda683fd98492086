"""Records at one place: lidars, masts and point downloads of models."""
