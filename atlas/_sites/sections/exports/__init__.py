"""A site's winds in the formats of other programs."""
