"""The part of files behind OPeNDAP that a recipe needs."""
