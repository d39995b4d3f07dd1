"""A real SLURM of one node, on loopback, with all its files in one folder."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from tests.sweeps.engine.harness import wait_until

CONFIGURATION = """\
ClusterName=retention
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
KillWait=2
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=batch Nodes=node Default=YES MaxTime=60 State=UP
"""


def ask(*command):
    assert "SLURM_CONF" in os.environ  # or the command would look for a controller in DNS
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def jobs(*states):
    return ask("squeue", "--noheader", "--format=%i", f"--states={','.join(states)}")


@contextmanager
def running_slurm(folder):
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    found = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd")}
    if not all([*found.values(), shutil.which("sbatch")]):
        pytest.skip("SLURM is not installed: it needs slurmctld, slurmd, slurm-client and munge")
    _configure(folder)
    files = ("key-file", "socket", "pid-file", "seed-file")
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            patch.delenv(name)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))

        def start(name, *words):
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            daemon = subprocess.Popen([found[name], *words], stdout=log, stderr=log, cwd=folder)
            stack.enter_context(daemon)
            stack.callback(daemon.terminate)

        start("munged", "--foreground", "--force", *(f"--{x}={folder}/munge.{x}" for x in files))
        wait_until((folder / "munge.socket").exists, 60)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == ["idle"], 60)
        try:
            yield
        finally:
            ask("scancel", "--partition=batch")
            wait_until(lambda: not jobs("RUNNING", "COMPLETING"), 60)


def _configure(folder):
    for name in ("state", "spool"):
        (folder / name).mkdir()
    key = folder / "munge.key-file"
    key.write_bytes(secrets.token_bytes(128))
    key.chmod(0o400)
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = [one.getsockname()[1] for one in (a, b)]
    host, user = socket.gethostname().partition(".")[0], getpass.getuser()
    text = CONFIGURATION.format(host=host, user=user, ports=ports, folder=folder)
    (folder / "slurm.conf").write_text(text)
