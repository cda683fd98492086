"""Download just what a recipe needs."""
