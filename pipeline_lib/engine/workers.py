"""Runs each job in a process of its own, and keeps that process for the next.

Loading the libraries takes several times as long as a region's job. Snakemake still decides what
runs and when, so there are never more workers than jobs that ran side by side.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

import psutil

from pipeline_lib.engine.shipped import IS_INSTALLED, PACKAGE
from pipeline_lib.processes import INTERRUPTED, stopped_from_outside

# The last two are of a worker that was still starting or already ending, on Unix and on Windows.
_AFTER_CTRL_C = (INTERRUPTED, -signal.SIGINT, 0xC000013A)
MAX_IDLE_BYTES = 650e6
"""The libraries give back little of what a large job took, so such a worker is not kept."""

_idle: list["subprocess.Popen[bytes]"] = []


def run(job: dict[str, Any]) -> str | None:
    """Waits for the job, and returns why it failed, if it did. Any thread may call this."""
    try:
        worker = _idle.pop()
    except IndexError:
        worker = _start()
    assert worker.stdin and worker.stdout
    with suppress(OSError):  # a worker that has died gives no answer
        worker.stdin.write(f"{json.dumps(job)}\n".encode())
    if not (answer := worker.stdout.readline()):
        _end(worker)
        if worker.returncode in _AFTER_CTRL_C:
            return "The run was interrupted.\nTo fix it: run again."
        return stopped_from_outside(f"The job with the log {job['log']}")
    # A job that failed may have left a library in any state.
    if (failure := json.loads(answer)) or _is_large(worker):
        _end(worker)
    else:
        _idle.append(worker)
    return failure


def _is_large(worker: "subprocess.Popen[bytes]") -> bool:
    with suppress(psutil.Error):
        return bool(psutil.Process(worker.pid).memory_info().rss > MAX_IDLE_BYTES)
    return False


def _start() -> "subprocess.Popen[bytes]":
    environment = dict(os.environ)
    if not IS_INSTALLED:  # jobs must run the very code whose digests are in the plan
        search_path = [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    command = [sys.executable, "-P", "-m", "pipeline_lib.engine.tasks"]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, env=environment)


def _end(worker: "subprocess.Popen[bytes]") -> None:
    worker.communicate()


@atexit.register
def end_all(but: int = 0) -> None:
    while len(_idle) > but:
        _end(_idle.pop())
