"""A small synthetic record, written in each source's real file format."""
