"""The `atlas` command, on Dask's own `LocalCluster` in place of the workers that it would start."""

import sys

from atlas._cli.main import main
from atlas._support.tuning import QUIET_DASK, tune_process

tune_process()  # in the workers too, which import this module

if __name__ == "__main__":
    import dask
    from distributed import Client

    dask.config.set(QUIET_DASK)
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        sys.exit(main())
