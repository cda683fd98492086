"""The report that scores models against observations."""
