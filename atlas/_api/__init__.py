"""The public functions. `atlas/__init__.py` names them."""
