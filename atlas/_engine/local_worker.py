"""A Dask worker that gets its scheduler's address on standard input, and ends with that stream.

Its arguments are modules to import while it waits.
"""

import asyncio
import logging
import os
import queue
import sys
import tempfile
import threading
from functools import partial
from importlib import import_module

from atlas._support.tuning import QUIET_DASK, tune_process


def _listen(addresses: "queue.Queue[str]") -> None:
    if address := sys.stdin.readline().strip():
        addresses.put(address)
        sys.stdin.read()
    os._exit(0)


async def _serve(address: str) -> None:
    import dask
    from distributed import Worker

    dask.config.set(QUIET_DASK)
    worker = Worker(
        address,
        nthreads=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard=False,
        local_directory=tempfile.gettempdir(),
    )
    async with worker:
        await worker.finished()


def main() -> None:
    tune_process()
    # Loaded now, while the parent is still scanning its files.
    import distributed  # noqa: F401

    import atlas._engine.task  # noqa: F401
    from atlas._engine.warm_up import usual_kernels
    from atlas._physics.kernel_cache import spare_work

    addresses: queue.Queue[str] = queue.Queue()
    threading.Thread(target=_listen, args=[addresses], daemon=True).start()
    spare_work += usual_kernels()
    imports = [partial(import_module, name) for name in sys.argv[1:]]
    for step in spare_work + imports:
        step()
        if not addresses.empty():
            break
    logging.disable(logging.INFO)
    asyncio.run(_serve(addresses.get()))


if __name__ == "__main__":
    main()
