"""Reports on one place, and models against observations."""
