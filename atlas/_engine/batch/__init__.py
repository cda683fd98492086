"""Workers in the jobs of a batch system, such as SLURM, through dask-jobqueue."""
