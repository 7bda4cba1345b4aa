"""A worker: runs the jobs that it is sent, keeps their logs, and words a failure for the user."""

import errno
import json
import os
import sys
import traceback
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from threading import Event

from pipeline_lib import layout
from pipeline_lib.engine import receipts
from pipeline_lib.engine.caches import place_compiled_code
from pipeline_lib.engine.environment import collect_garbage_seldom, limit_libraries
from pipeline_lib.engine.tasks.task import Task
from pipeline_lib.errors import InputError, system_remedy
from pipeline_lib.files import fingerprint, write_text
from pipeline_lib.processes import INTERRUPTED, exit_after, note_interrupts, stopped_from_outside

_interrupted = Event()


def main() -> None:
    """Each line of the input is a job. Each line of the output is null, or why that job failed."""
    collect_garbage_seldom()
    limit_libraries(1)
    place_compiled_code(in_analysis=True)
    note_interrupts(_interrupted)
    # Copies, since the standard streams become each job's log.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in requests:
            jobs.put(line)

    # The input ends with the run, even by SIGKILL. A job left behind would disturb the next run.
    exit_after(listen)
    while True:
        answers.write(f"{json.dumps(_attempt(**json.loads(jobs.get())))}\n".encode())


def _attempt(
    kind: str, task: str, receipt: str, log: str, threads: int, region: str | None
) -> str | None:
    spec = json.loads(Path(task).read_bytes())
    job = Task(spec, Path(receipt), _inputs(spec["reads"], region), threads)
    try:
        _run(kind, job, Path(log))
    except Exception as error:
        if _interrupted.is_set():  # DuckDB and numba turn Ctrl-C into errors of their own
            raise KeyboardInterrupt from None
        message = _explain(error, job, Path(log))
        with suppress(OSError):  # the disk may be full
            write_text(layout.FAILURES / f"{fingerprint(log)}.txt", f"{message}\n")
            print(message, file=sys.stderr, flush=True)
        return message
    return None


def _run(kind: str, task: Task, log: Path) -> None:
    with log.open("w") as stream:
        for standard in (sys.stdout, sys.stderr):
            os.dup2(stream.fileno(), standard.fileno())
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # forgets the last job's peak of memory
    before = sum(os.times()[:4])
    import pyarrow  # only now that its threads are limited

    pyarrow.set_cpu_count(task.threads)
    import_module(f"pipeline_lib.engine.tasks.{kind}").run(task)
    print(_usage(sum(os.times()[:4]) - before), flush=True)


def _inputs(patterns: list[str], region: str | None) -> list[Path]:
    keys = [region] if region else []
    if not region and any("{region}" in pattern for pattern in patterns):
        keys = receipts.read(layout.MANIFEST)["regions"]
    return [Path(path) for path in receipts.for_regions(patterns, keys)]


def _explain(error: Exception, task: Task, log: Path) -> str:
    job = task.spec["title"]
    if task.spec["rule"] == "stage" and task.folder.name != layout.ALL_REGIONS:
        job += f" in region {receipts.read(task.inputs[0])['region']}"
    if isinstance(error, InputError):
        return str(error) if error.file else f"In {job}: {error}"
    if remedy := system_remedy(error):
        return f"Could not finish {job}: {error}\nTo fix it: {remedy}"
    with suppress(OSError):
        traceback.print_exception(error)
    if isinstance(error, BrokenExecutor):
        return stopped_from_outside(f"A process of {job}")
    if _is_out_of_memory(error):
        return f"Out of memory in {job}.\nTo fix it: run with fewer --cores, or on fewer regions."
    return (
        f"Could not finish {job}: {type(error).__name__}: {error}\n"
        f"This is a fault of detectflow. Please report it, with the log {log}"
    )


def _is_out_of_memory(error: Exception) -> bool:
    """In the words of the system, DuckDB, Python's threads and the loader of libraries."""
    words = (os.strerror(errno.ENOMEM), "Out of Memory", "start new thread", "to map segment")
    return isinstance(error, MemoryError) or any(each in str(error) for each in words)


def _usage(seconds: float) -> str:
    """For sizing a cluster's requests. Only Linux tells a process's own peak of memory."""
    usage = f"Finished: {seconds:.2f} s of CPU"
    with suppress(OSError, IndexError):
        peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
        usage += f", {int(peak) // 1024} MB at most"
    return usage


if __name__ == "__main__":
    try:
        main()
    except (KeyboardInterrupt, BrokenPipeError):
        # At once: were `answers` closed first, the run would end this process with another status.
        os._exit(INTERRUPTED)
