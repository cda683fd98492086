"""A module for each group of layers. Its name is the one that a recipe gives under `layers`.

Each has `layers(setup)`, and `MENU`: its rank and heading in the page's menu. One whose sums rest
on settings that no other group uses also has `own_settings(setup)`, for the checkpoint's key.
"""
