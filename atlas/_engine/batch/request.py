"""What to ask of a batch system: the caller's options, over Dask's `jobqueue.yaml`."""

import inspect
import math
import shlex
import shutil
import signal
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from threading import current_thread, main_thread
from types import ModuleType
from typing import Any

from atlas._support.errors import InputError, import_extra, suggestion

SYSTEMS = {
    name.lower(): name for name in ("SLURM", "PBS", "LSF", "SGE", "OAR", "Moab", "HTCondor")
}  # fmt: skip
DEFAULT_JOBS, DEFAULT_CORES, DEFAULT_GB_A_CORE = 4, 8, 2
_LEAST_BYTES_A_WORKER = 500e6
# Dask's own limit would pause a worker for good, as a block has nothing to spill.
_WORKER_FLAGS = ["--memory-limit", "0", "--no-dashboard", "--preload", "atlas._engine.batch.worker"]


@dataclass(frozen=True)
class Request:
    system: str  # a key of SYSTEMS
    jobs: int
    wait_minutes: float  # without any worker, before giving up
    cluster_class: Any  # dask-jobqueue's
    options: dict[str, Any]  # its arguments

    def setting(self, key: str) -> Any:
        """The value of one of dask-jobqueue's arguments: the caller's, else the configured one."""
        return self.options.get(key, _configured(self.system, key))

    def in_words(self) -> str:
        asked = {key: self.setting(key) for key in ("cores", "memory", "walltime", "queue")}
        return ", ".join(f"{key} {value}" for key, value in asked.items() if value is not None)


def make_request(cluster: str | Mapping[str, Any]) -> Request:
    """Check a batch system's name, or a mapping with its name under "system" and options."""
    given = dict(cluster) if isinstance(cluster, Mapping) else {"system": cluster}
    options = {str(k).replace("-", "_"): value for k, value in given.items() if value is not None}
    if "system" not in options:
        raise InputError('name the batch system, as cluster={"system": "slurm", "jobs": 4}.')
    system = str(options.pop("system")).lower()
    if system not in SYSTEMS:
        raise InputError(f"'{system}' is no known batch system. {suggestion(system, SYSTEMS)}")
    jobs = _count("jobs", options.pop("jobs", DEFAULT_JOBS))
    wait_minutes = options.pop("wait_minutes", math.inf)
    if not (isinstance(wait_minutes, int | float) and wait_minutes > 0):
        raise InputError(f"wait_minutes is {wait_minutes!r}. Give a number above 0.")
    cluster_class = getattr(_import_jobqueue(), f"{SYSTEMS[system]}Cluster")
    _check_names(options, cluster_class, system)
    options |= _worker_options(options, system)
    if not shutil.which(command := shlex.split(cluster_class.job_cls.submit_command)[0]):
        raise InputError(
            f"there is no `{command}` here. Run this on a node that submits {SYSTEMS[system]} "
            "jobs, or leave out --cluster to use this machine."
        )
    return Request(system, jobs, wait_minutes, cluster_class, options)


def _import_jobqueue() -> ModuleType:
    """Import dask-jobqueue, and undo its handler for Ctrl-C, which exits as if all were well."""
    if "dask_jobqueue" not in sys.modules and current_thread() is not main_thread():
        raise InputError("dask-jobqueue loads only in the main thread. Import dask_jobqueue there.")
    handler = signal.getsignal(signal.SIGINT)
    try:
        return import_extra("dask_jobqueue", "slurm", "Running in batch jobs")
    finally:
        if signal.getsignal(signal.SIGINT) is not handler:
            signal.signal(signal.SIGINT, handler or signal.SIG_DFL)


def _configured(system: str, key: str) -> Any:
    import dask

    return dask.config.get(f"jobqueue.{system}.{key}", None)


def _count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < 1:
        raise InputError(f"{name} is {value!r}. Give a whole number from 1.")
    return value


def _check_names(options: dict[str, Any], cluster_class: Any, system: str) -> None:
    """Refuse options that would have no effect. `account` is renamed where it is `project`."""
    classes = [*cluster_class.__mro__, *cluster_class.job_cls.__mro__]
    known = {
        name
        for one in classes
        if one.__module__.startswith("dask_jobqueue")
        for name, parameter in inspect.signature(one).parameters.items()
        if parameter.default is not parameter.empty
    }
    if "account" in options and "account" not in known and "project" in known:
        options["project"] = options.pop("account")
    for key in options.keys() & {"processes", "n_workers"}:
        raise InputError(f"'{key}' can't be set: each core gets one worker. Give jobs and cores.")
    for key in options.keys() - known:
        hint = suggestion(key, sorted(known | {"jobs", "wait_minutes"}))
        raise InputError(f"a {SYSTEMS[system]} cluster has no option '{key}'. {hint}")


def _worker_options(given: dict[str, Any], system: str) -> dict[str, Any]:
    """The arguments that give each core one single-threaded worker, with enough memory."""
    from dask.utils import parse_bytes

    def setting(key: str, default: Any) -> Any:
        return given.get(key, _configured(system, key) or default)

    cores = _count("cores", setting("cores", DEFAULT_CORES))
    memory = setting("memory", f"{DEFAULT_GB_A_CORE * cores}GB")
    try:
        size = parse_bytes(memory)
    except (ValueError, TypeError, AttributeError):
        size = 0
    if size < _LEAST_BYTES_A_WORKER * cores:
        raise InputError(
            f"memory is {memory!r} for a job of {cores} workers. Give each at least 0.5 GB, with "
            f"the unit, as --memory {DEFAULT_GB_A_CORE * cores}GB."
        )
    options = {
        "cores": cores,
        "processes": cores,  # HDF5 reads take turns on a lock, so threads would wait.
        "memory": memory,
        "python": setting("python", shlex.quote(sys.executable)),
        "worker_extra_args": [*_WORKER_FLAGS, *setting("worker_extra_args", [])],
    }
    # What is given for this run must also win over the file's keys for SLURM's own header.
    if system == "slurm" and "cores" in given:
        options["job_cpu"] = given.get("job_cpu", cores)
    if system == "slurm" and "memory" in given:
        options["job_mem"] = given.get("job_mem", f"{math.ceil(size / 2**20)}M")
    return options
