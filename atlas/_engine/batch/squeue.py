"""What SLURM says of jobs."""

import os
import re
import subprocess
from collections.abc import Collection
from typing import NamedTuple

_ENDED = {
    "BOOT_FAIL": "could not boot its node",
    "CANCELLED": "was cancelled",
    "COMPLETED": "ended",
    "DEADLINE": "missed its deadline",
    "FAILED": "failed",
    "NODE_FAIL": "lost its node",
    "OUT_OF_MEMORY": "ran out of memory",
    "PREEMPTED": "was preempted",
    "TIMEOUT": "reached its wall time",
}
# Reasons that no waiting mends, and what does.
_FOR_GOOD = {
    "PartitionTimeLimit|MaxWallDurationPerJob": "Ask for a shorter --walltime, or another --queue.",
    "MaxMemoryPer(Job|Node)|MaxMemPerLimit": "Ask for less --memory, or another --queue.",
    "PartitionConfig|BadConstraints|Max.*Per(Job|Node)|QOSMin": (
        "Ask for a --walltime, --cores and --memory that the queue allows (see `sinfo`), or for "
        "another --queue."
    ),
    "Invalid(Account|QOS)|(Account|QOS)NotAllowed": "Check --account and --queue.",
    "DependencyNeverSatisfied": "Check `job-extra-directives` in jobqueue.yaml.",
}
_COMMON = {
    "Priority": "other jobs come first",
    "Resources": "no node is free",
    "PartitionDown": "the queue is down",
    "PartitionInactive": "the queue is closed",
    "ReqNodeNotAvail": "nodes are down or reserved; a shorter --walltime may fit",
}


class State(NamedTuple):
    name: str  # as "PENDING"
    reason: str = ""
    start: str = ""  # when SLURM expects a waiting job to start, if it knows
    partitions: str = ""

    @property
    def ending(self) -> str:
        """How the job ended, in words, or "" if it hasn't."""
        return _ENDED.get(self.name, "")

    @property
    def waits(self) -> bool:
        return self.name == "PENDING"

    @property
    def remedy(self) -> str:
        """What to change if the job can never start, or "" if it may."""
        found = (words for pattern, words in _FOR_GOOD.items() if re.search(pattern, self.reason))
        # Of several partitions, the reason speaks for one alone.
        return next(found, "") if self.waits and "," not in self.partitions else ""

    @property
    def why_it_waits(self) -> str:
        plain = _COMMON.get(self.reason.partition(",")[0])
        return f"{self.reason}: {plain}" if plain else self.reason


def states_of(ids: Collection[str]) -> dict[str, State] | None:
    """The states of the jobs that SLURM still knows, by id. None if it doesn't answer."""
    command = ["squeue", "--noheader", "--states=all", "--format=%i|%T|%S|%P|%r"]
    # A user's own defaults for squeue could hide our jobs.
    environment = {k: value for k, value in os.environ.items() if not k.startswith("SQUEUE_")}
    try:
        answer = subprocess.run(
            [*command, f"--jobs={','.join(ids)}"],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=30,
            env=environment,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    if answer.returncode:
        return {} if "Invalid job id" in answer.stderr else None
    rows = (line.strip().split("|", 4) for line in answer.stdout.splitlines())
    return {
        row[0]: State(row[1], row[4].removeprefix("None"), row[2].removeprefix("N/A"), row[3])
        for row in rows
        if len(row) == 5
    }
