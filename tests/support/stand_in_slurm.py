"""Stand-ins for `sbatch`, `squeue` and `scancel`. A job is a process group on this machine.

Job N is the file `N.job` beside the programs. With a file `reason` there, jobs wait for that
reason, and with a file `limit`, no more than so many are accepted.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def install(folder):
    folder.mkdir()
    for name in ("sbatch", "squeue", "scancel"):
        (folder / name).write_text(
            f'#!/bin/sh\nexec "{sys.executable}" -S -P "{__file__}" "{folder}" {name} "$@"\n'
        )
        (folder / name).chmod(0o755)


def states(folder):
    """Each job's state, by its id."""
    return {path.stem: path.read_text().strip() for path in sorted(folder.glob("*.job"))}


def end(folder, job, state):
    if states(folder)[job] in ("PENDING", "RUNNING"):
        with suppress(OSError):
            os.killpg(int((folder / f"{job}.pid").read_text()), signal.SIGKILL)
        (folder / f"{job}.job").write_text(state)


def sbatch(folder, path):
    job, script = 101 + len(states(folder)), Path(path).read_text()
    if (folder / "limit").exists() and job - 101 >= int((folder / "limit").read_text()):
        sys.exit("sbatch: error: QOSMaxSubmitJobPerUserLimit")
    (folder / f"{job}.sh").write_text(script)
    waits = (folder / "reason").exists()
    (folder / f"{job}.job").write_text("PENDING" if waits else "RUNNING")
    if not waits:
        with Path(re.search(r"#SBATCH -e (\S+)", script)[1].replace("%J", str(job))).open(
            "w"
        ) as log:
            words = ["sh", "-c", 'bash "$0.sh"; echo FAILED > "$0.job"', folder / str(job)]
            started = subprocess.Popen(words, stdout=log, stderr=log, start_new_session=True)
        (folder / f"{job}.pid").write_text(str(started.pid))
    print(f"Submitted batch job {job}")


def squeue(folder, *flags):
    for job, state in states(folder).items():
        reason = (folder / "reason").read_text() if state == "PENDING" else "None"
        print(f"{job}|{state}|N/A|short|{reason}")


def scancel(folder, job):
    end(folder, job, "CANCELLED")


if __name__ == "__main__":
    globals()[sys.argv[2]](Path(sys.argv[1]), *sys.argv[3:])
