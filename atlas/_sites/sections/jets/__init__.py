"""Jets and shear at a site: how often, when, how high and from where."""
