"""For each group of layers: what to add up, and how the sums become named layers."""
