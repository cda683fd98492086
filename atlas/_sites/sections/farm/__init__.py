"""A wind farm's yield at a site: its layout, its wakes by foxes, and the report's section."""
