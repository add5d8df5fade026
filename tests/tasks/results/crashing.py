"""Publishes once for each step of publishing, with a fault at that step: `crashing FOLDER`.

Each attempt is a process of its own, on its own copy of the outputs: `FOLDER/<kill or full>/<step>`.
"""

import errno
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

from tests.projects import Project
from uitstoot.tasks.results import publishing, swapping

STEPS = ("open", "os.rename", "os.mkdir", "os.remove", "os.rmdir", "ctypes.dlsym")


def attempt(outputs, year, flow, keep, fault, step):
    steps = itertools.count(1)

    def strike(event, _):
        if event in STEPS and next(steps) == step:
            (outputs / "struck").symlink_to(event)
            if fault == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, "No space left on device")

    sys.addaudithook(strike)
    try:
        swapping.swap_in(outputs, year, flow, keep)
    finally:
        os._exit(0)


def with_every_fault(outputs, year, flow, keep):
    for fault in ("kill", "full"):
        for step in itertools.count(1):
            case = shutil.copytree(outputs, outputs.parent / fault / str(step))
            if not (child := os.fork()):
                attempt(case, year, flow, keep, fault, step)
            os.waitpid(child, 0)
            if not (case / "struck").is_symlink():
                break


if __name__ == "__main__":
    publishing.swap_in = with_every_fault
    Project(Path(sys.argv[1])).run("spills", 2020, keep=1)
