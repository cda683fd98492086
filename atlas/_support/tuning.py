"""Settings for processes that are ours alone: the `atlas` command and its local workers."""

import ctypes
import gc
import os
import sys

# Workers are the parallelism. Idle BLAS threads would spin on their cores.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
# Nobody watches a local cluster, and its watching of itself costs a tenth of a core.
QUIET_DASK = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.client.scheduler-info-interval": "60s",
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    # Imports make objects by the million and free none: collecting among them is wasted time.
    gc.set_threshold(100_000, 20, 20)
    # Have glibc keep freed slabs. Handing them back costs a page fault for every 4 kB.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**25)
        mallopt(_M_TRIM_THRESHOLD, 2**27)
