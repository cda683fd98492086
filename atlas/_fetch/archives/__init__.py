"""The open archives: what is assumed of each, and how it is asked."""
