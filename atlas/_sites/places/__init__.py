"""Site reports on many places from one read, and the table that compares them."""
