"""Cut a source into blocks, run them on Dask, checkpoint and merge."""
