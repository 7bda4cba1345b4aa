"""Spreads one job over several cores, and ends a job whose run has died."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

INTERRUPTED = 130
"""The exit status after Ctrl-C."""

_inherited: list[tuple[Callable[[Any], Any], list[Any]]] = []


def exit_after(wait: Callable[[], None]) -> None:
    """Ends this process, whatever it is doing, when `wait` returns."""

    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def note_interrupts(interrupted: threading.Event) -> None:
    """Ctrl-C sets the event before it raises KeyboardInterrupt."""

    def interrupt(*_: object) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    _on_ctrl_c(interrupt)


def _on_ctrl_c(handler: Any) -> None:
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:  # as it is for a job in the background
        signal.signal(signal.SIGINT, handler)


def stopped_from_outside(what: str) -> str:
    return (
        f"{what} was stopped from outside, most often because memory ran out.\n"
        "To fix it: run again with fewer --cores or on fewer regions. On a cluster, ask for more "
        "memory."
    )


def _exit_with_job() -> None:
    from multiprocessing import parent_process

    _on_ctrl_c(signal.SIG_DFL)  # or it would report the interrupt and go on with the next item
    if job := parent_process():
        exit_after(job.join)


def parallel_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> list[Result]:
    """Results in the order of `items`. Only the results are pickled, so closures work."""
    tasks = list(items)
    workers = min(workers, len(tasks))
    if workers < 2:
        return [function(task) for task in tasks]

    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
    from multiprocessing import get_context

    if sys.platform != "linux":  # forking is safe only there
        with ThreadPoolExecutor(workers) as threads:
            return list(threads.map(function, tasks))
    _inherited.append((function, tasks))
    try:
        fork = get_context("fork")
        with ProcessPoolExecutor(workers, fork, _exit_with_job) as processes:
            chunk = max(1, len(tasks) // (16 * workers))
            return list(processes.map(_run_inherited, range(len(tasks)), chunksize=chunk))
    finally:
        _inherited.pop()


def _run_inherited(position: int) -> Any:
    function, tasks = _inherited[-1]
    return function(tasks[position])
