"""Dask preloads this in each worker of a batch job."""

from atlas._support.tuning import tune_process


def dask_setup(worker: object) -> None:
    tune_process()
