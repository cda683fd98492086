"""Files behind URLs: list them, tell their versions apart, and read ranges of them."""
