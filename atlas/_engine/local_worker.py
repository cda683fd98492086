"""A Dask worker that gets its scheduler's address on standard input, and ends with that stream."""

import asyncio
import logging
import os
import sys
import tempfile
import threading

from atlas._tuning import tune_process


def _end_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


async def _serve(address: str) -> None:
    from distributed import Worker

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

    from atlas._engine.task import warm_up

    warm_up()
    logging.disable(logging.INFO)
    if address := sys.stdin.readline().strip():
        threading.Thread(target=_end_with_parent, daemon=True).start()
        asyncio.run(_serve(address))


if __name__ == "__main__":
    main()
