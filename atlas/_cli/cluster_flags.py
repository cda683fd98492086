"""The flags of a build in batch jobs."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atlas._engine.batch.request import DEFAULT_CORES, DEFAULT_GB_A_CORE, DEFAULT_JOBS
from atlas._support.errors import InputError

_FLAGS: dict[str, tuple[type, str, str]] = {
    "jobs": (int, "N", f"how many jobs to keep in the queue (default: {DEFAULT_JOBS})"),
    "cores": (int, "N", f"for each job, with a worker on each (else {DEFAULT_CORES})"),
    "memory": (str, "SIZE", f"for each job, as 32GB (else {DEFAULT_GB_A_CORE} GB a core)"),
    "walltime": (str, "HH:MM:SS", "for each job; one that reaches it is replaced"),
    "queue": (str, "NAME", "the queue, or partition"),
    "account": (str, "NAME", "the account, or project, to charge"),
    "interface": (str, "NAME", "the network that reaches the compute nodes, as ib0"),
    "wait_minutes": (float, "MINUTES", "give up after so long without a worker (default: never)"),
}


def add_cluster_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("with --cluster; they overrule Dask's jobqueue.yaml")
    for key, (kind, metavar, words) in _FLAGS.items():
        group.add_argument(_flag(key), type=kind, metavar=metavar, help=words)


def cluster_argument(given: Namespace) -> dict[str, Any] | None:
    """The flags for batch jobs, as the `cluster` argument of `build`; None without --cluster."""
    options = {key: getattr(given, key) for key in _FLAGS if getattr(given, key) is not None}
    if given.cluster is not None:
        return {"system": given.cluster, **options}
    for key in options:
        raise InputError(f"{_flag(key)} is for batch jobs. Add --cluster slurm, or leave it out.")
    return None


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")
