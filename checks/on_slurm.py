"""Build the synthetic sample through a real one-node SLURM, with mishaps, against a local build.

Arguments name the checks to run. Default: all.
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import yaml
from one_node_slurm import assert_only_loopback, one_node_slurm, run, wait_until

import atlas

RECIPE = ["us_east", "--source", "now23"]
SETTINGS = {
    "cores": 2,
    "memory": "4GB",
    "interface": "lo",
    "worker-extra-args": ["--dashboard-address", "127.0.0.1:0", "--preload", "slowly.py"],
}
# While the file `slow` exists, each block takes seconds, so that mishaps come midway.
SLOWLY = """
import os, time
from atlas._engine import task
def sum_block(*arguments, plain=task.sum_block):
    time.sleep(5 * os.path.exists("slow"))
    return plain(*arguments)
task.sum_block = sum_block
"""


class Build:
    """`atlas build --cluster slurm`, running. `settings` go into jobqueue.yaml."""

    def __init__(self, out: str, *flags: str, settings: dict | None = None) -> None:
        configuration = {"jobqueue": {"slurm": SETTINGS | (settings or {})}}
        Path("dask/jobqueue.yaml").write_text(yaml.safe_dump(configuration))
        self.out, self._log = out, Path(f"{out}.log")
        words = ["-m", "atlas", "build", *RECIPE, "--out", out, "--cluster", "slurm", *flags]
        with self._log.open("w") as log:
            self.process = psutil.Popen(
                [sys.executable, *words],
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def wait_for(self, words: str) -> None:
        def is_said() -> bool:
            is_over = self.process.poll() is not None
            said = self._log.read_text()
            assert words in said or not is_over, f"it ended without '{words}':\n{said}"
            return words in said

        wait_until(is_said, f"'{words}'")

    def wait_until_midway(self) -> None:
        wait_until(lambda: any(Path(self.out).rglob("*.npz")), "the first sums")

    def ctrl_c(self) -> None:
        os.killpg(self.process.pid, signal.SIGINT)

    def ends(self, status: int, *words: str) -> None:
        """Check how it ends, and that it leaves no job and no worker."""
        found, said = self.process.wait(600), self._log.read_text()
        print(*(f"  | {line}" for line in said.splitlines() if "now23:" not in line), sep="\n")
        assert found == status, f"its status is {found}"
        assert "Traceback" not in said and all(one in said for one in words), words
        assert not run("squeue", "--noheader"), "jobs are left"
        wait_until(lambda: not workers(), "the jobs' processes to exit", 30)
        if status == 0:
            assert_like_the_local_build(self.out)


def workers() -> list[psutil.Process]:
    """The processes of this SLURM's jobs."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            environment = process.environ()
            if environment.get("SLURM_SUBMIT_DIR") == str(Path.cwd()):
                found.append(process)
    return found


def assert_like_the_local_build(out: str) -> None:
    if not Path("local").exists():
        atlas.build(RECIPE[0], sources=RECIPE[2:], out="local", progress=False)
    found, expected = (atlas.open_atlas(folder)[RECIPE[2]] for folder in (out, "local"))
    assert set(found) == set(expected)
    for name in expected:
        tolerance = 0 if "frequency" in name or "count" in name else 1e-5
        np.testing.assert_allclose(found[name], expected[name], tolerance, tolerance, err_msg=name)
    print(f"  all {len(expected)} layers equal the local build's")


@contextmanager
def slow_blocks() -> Iterator[None]:
    Path("slow").touch()
    yield
    Path("slow").unlink()


def cancelled_job() -> None:
    """Two jobs run while a third waits. One is cancelled midway."""
    with slow_blocks():
        build = Build("cancelled", "--jobs", "3")
        build.wait_for("2 jobs working")
        build.wait_until_midway()
        assert_only_loopback([build.process, *workers()])
        run("scancel", run("squeue", "-h", "-t", "running", "-o", "%i").split()[0])
        build.wait_for("was cancelled; submitting another")
    build.ends(0, "1 job waiting (Resources")
    assert not list(Path().glob("atlas-jobs-*"))


def wall_time() -> None:
    """The only job reaches its wall time midway."""
    with slow_blocks():
        build = Build("timed", "--jobs", "1", "--walltime", "00:01:00")
        build.wait_for("reached its wall time; submitting another")
        assert any(Path("timed").rglob("*.npz"))
    build.ends(0)


def interrupts() -> None:
    """Ctrl-C comes midway, and then the login is lost. The same command carries on."""
    with slow_blocks():
        build = Build("stopped", "--jobs", "3")
        build.wait_until_midway()
        build.ctrl_c()
        build.ends(1, "interrupted")
        build = Build("stopped", "--queue", "closed")
        build.wait_for("4 jobs waiting (PartitionDown")
        build.process.send_signal(signal.SIGHUP)
        build.ends(1, "interrupted")
    Build("stopped", "--jobs", "1").ends(0, "are done already")


def killed() -> None:
    """The build is killed outright, and its jobs end by themselves."""
    with slow_blocks():
        build = Build("killed", "--jobs", "1")
        build.wait_until_midway()
        build.process.kill()
        wait_until(lambda: not run("squeue", "--noheader"), "the job to end", 120)
    build.ends(-signal.SIGKILL)


def jobs_that_never_start() -> None:
    """Each cause is named."""
    Build("never", "--queue", "none").ends(2, "refused a job", "Invalid partition")
    Build("never", "--cores", "64", "--memory", "64GB").ends(2, "--cores")
    Build("never", "--walltime", "02:00:00").ends(2, "will never start", "--walltime")
    Build("never", "--queue", "closed", "--wait-minutes", "0.1").ends(1, "the queue is down")


def workers_that_never_join() -> None:
    """Their Python is missing, or they can't reach the scheduler."""
    Build("never", "--jobs", "2", settings={"python": "/none/python"}).ends(1, "No such file")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        scheduler = {"contact_address": f"tls://127.0.0.1:{deaf.getsockname()[1]}"}
        settings = {"scheduler-options": scheduler, "death-timeout": 20}
        Build("never", "--jobs", "1", settings=settings).ends(1, "could not reach", "--interface")


def main() -> None:
    every = [cancelled_job, wall_time, interrupts, killed]
    every += [jobs_that_never_start, workers_that_never_join]
    checks = {check.__name__: check for check in every}
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder, "with a space")
        (work / "dask").mkdir(parents=True)
        (work / "slowly.py").write_text(SLOWLY)
        os.environ.pop("ATLAS_DATA", None)
        # Small reads make many blocks.
        os.environ.update(DASK_CONFIG=str(work / "dask"), ATLAS_READ_MB="0.5")
        with one_node_slurm(Path(folder, "slurm")), chdir(work):
            print(run("sbatch", "--version"))
            try:
                for name in sys.argv[1:] or checks:
                    print(f"{name}: {checks[name].__doc__}", flush=True)
                    started = time.monotonic()
                    checks[name]()
                    print(f"  passed in {time.monotonic() - started:.0f} s", flush=True)
            finally:
                for child in psutil.Process().children():
                    if "--cluster" in child.cmdline():  # a build that a failed check left running
                        child.kill()


if __name__ == "__main__":
    main()
