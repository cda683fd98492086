"""A real SLURM of one node, on loopback, with its configuration and key in a given folder."""

import getpass
import ipaddress
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

_CONFIGURATION = """\
ClusterName=check
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=5
NodeName={host} NodeAddr={address} CPUs=4 RealMemory=16000
PartitionName=short Nodes=ALL Default=YES MaxTime=60 State=UP
PartitionName=closed Nodes=ALL State=DOWN
"""


def run(*words: str) -> str:
    return subprocess.run(words, capture_output=True, text=True, check=False).stdout.strip()


def wait_until(condition: Callable[[], object], what: str, seconds: float = 300) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"waited {seconds:g} s in vain for {what}"
        time.sleep(0.2)


def assert_only_loopback(processes: list[psutil.Process]) -> None:
    listening = [c.laddr for p in processes for c in p.net_connections() if c.status == "LISTEN"]
    assert listening and all(ipaddress.ip_address(a.ip).is_loopback for a in listening), listening


@contextmanager
def one_node_slurm(folder: Path) -> Iterator[None]:
    """While it is open, SLURM's commands in this process and its children talk to this node."""
    os.environ["PATH"] += f"{os.pathsep}/usr/sbin"
    for program in ("munged", "slurmctld", "slurmd", "sbatch"):
        if not shutil.which(program):
            sys.exit(f"{program} is missing: apt-get install slurm-wlm munge")
    # SLURM's daemons bind either to every address, or to the one that the host's name has.
    address = socket.gethostbyname(socket.gethostname())
    if not ipaddress.ip_address(address).is_loopback:
        sys.exit(f"This host's name stands for {address}, so SLURM would not stay on loopback.")
    for name in [
        n for n in os.environ if n.startswith(("SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_"))
    ]:
        del os.environ[name]
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    for name in ("state", "spool"):
        (folder / name).mkdir(parents=True)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    (folder / "slurm.conf").write_text(
        _CONFIGURATION.format(
            host=host, address=address, ports=_free_ports(address), user=user, folder=folder
        )
    )
    munge = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    with ExitStack() as stack:

        def daemon(*words: str) -> psutil.Process:
            log = stack.enter_context((folder / f"{words[0]}.log").open("w"))
            process = psutil.Popen(words, stdout=log, stderr=log, start_new_session=True)
            stack.callback(_stop, process)
            return process

        try:
            # Without --force, it refuses a socket in a folder that other users can't enter.
            daemon("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *munge)
            wait_until((folder / "munge.socket").exists, "munged", 30)
            daemons = [daemon("slurmctld", "-D"), daemon("slurmd", "-D")]
            wait_until(lambda: run("sinfo", "-h", "-p", "short", "-o", "%T") == "idle", "SLURM", 60)
        except AssertionError:
            print(*(path.read_text()[-1500:] for path in folder.glob("*.log")), file=sys.stderr)
            raise
        assert_only_loopback(daemons)
        stack.callback(_empty_the_queue, user)
        yield


def _free_ports(address: str) -> list[int]:
    with socket.create_server((address, 0)) as one, socket.create_server((address, 0)) as other:
        return [one.getsockname()[1], other.getsockname()[1]]


def _empty_the_queue(user: str) -> None:
    run("scancel", "--user", user)
    wait_until(lambda: not run("squeue", "-h"), "the queue to empty", 60)


def _stop(process: psutil.Popen) -> None:
    process.terminate()
    try:
        process.wait(20)
    except psutil.TimeoutExpired:
        process.kill()
