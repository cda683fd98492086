"""The part of NREL's files that a region and a period need."""
