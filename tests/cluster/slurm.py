"""A one-node Slurm on loopback, in a scratch folder, without systemd, cgroups or accounting."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path


def wait_for(condition, seconds, what):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def configuration(folder, min_job_age):
    host, (controller, node) = socket.gethostname().split(".")[0], free_ports(2)
    return f"""\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={getpass.getuser()}
SlurmdUser={getpass.getuser()}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MinJobAge={min_job_age}
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES
"""


def stop(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def one_node(min_job_age=3600):
    """Yield the environment in which Slurm's commands reach this cluster."""
    path = f"{os.environ['PATH']}:/usr/sbin"
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))  # A socket's path is short.
        folder.chmod(0o755)
        for name in ("state", "spool", "bin"):
            (folder / name).mkdir()
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        (folder / "slurm.conf").write_text(configuration(folder, min_job_age))
        # The job-step plugin strips SLURM_CONF, and srun would then search the network for a controller.
        wrapper = f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun", path=path)} "$@"\n'
        (folder / "bin/srun").write_text(wrapper)
        (folder / "bin/srun").chmod(0o755)
        outside = {name: value for name, value in os.environ.items() if not name.startswith("SLURM_")}
        environment = outside | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": f"{folder}/bin:{path}"}

        def start(*command):
            stack.callback(stop, subprocess.Popen(command, env=environment, cwd=folder))

        def is_idle():
            return b"idle" in subprocess.run(["sinfo", "-ho", "%t"], env=environment, capture_output=True).stdout

        files = {"socket": "sock", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", *(f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()))
        wait_for((folder / "munge.sock").exists, 20, "munged")
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(is_idle, 60, "an idle node")
        stack.callback(subprocess.run, ["scancel", "--partition=main"], env=environment)
        yield environment


def queue(environment, states="pending,running,suspended,configuring,completing"):
    """Each job's id, state, memory, threads, time limit and comment, in which the plugin names the rule."""
    command = ["squeue", "-h", f"--states={states}", "--sort=i", "-o", "%i %T %m %C %l %k"]
    return [line.split() for line in subprocess.check_output(command, env=environment, text=True).splitlines()]
