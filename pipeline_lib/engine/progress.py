"""Shows the progress of a download or a run."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    DownloadColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeElapsedColumn,
)

# Jobs that do no work of their own. A module may put a prefix before a name.
_BOOKKEEPING = ("results_ready", "result_file", "all_and_own", "all_results")
# Snakemake puts a traceback around the error of an input function.
_OUR_ERROR = re.compile(r"\S.*\n *To fix it: .*")


@contextmanager
def download_progress() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields a function that takes a file's name, its bytes so far and its size."""
    lines: dict[str, TaskID] = {}
    with Progress(
        TextColumn("{task.description}", markup=False), BarColumn(), DownloadColumn()
    ) as bars:

        def show(name: str, done: int, size: int | None) -> None:
            if name not in lines:
                lines[name] = bars.add_task(name)
            bars.update(lines[name], completed=done, total=size)

        yield show


class ProgressFilter(logging.Filter):
    """Stands in for Snakemake's own account of a run, which still goes to its log file.

    It is a filter, because Snakemake replaces its logger's handlers when it starts.
    """

    def __init__(self, on_start: Callable[[], None]) -> None:
        super().__init__()
        self._on_start = on_start
        self.started = False
        self.finished: list[str] = []
        self.failed: list[str] = []
        self.errors: list[str] = []
        self._running: dict[int, str] = {}
        self._last_finished = ""
        self._console = Console(stderr=True, markup=False, highlight=False)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
        )
        self._line = self._bar.add_task("", total=None)

    def filter(self, record: logging.LogRecord) -> bool:
        fields: dict[str, Any] = record.__dict__
        event = fields.get("event")
        if record.getMessage().startswith("Assuming unrestricted shared filesystem"):
            return False
        if event == "workflow_started":
            self._take_over()
        elif event == "job_info":
            self._job_started(fields)
        elif event == "job_finished":
            self._last_finished = self._running.pop(fields["job_id"], "")
            self.finished += filter(None, [self._last_finished])
        elif event == "progress":
            self._show(fields["done"], fields["total"])
        elif event == "job_error":
            name = self._running.pop(fields["jobid"], fields["rule_name"])
            log = f" Its log is {', '.join(fields['log'])}" if fields["log"] else ""
            self.failed.append(f"The job {name} did not finish.{log}")
        elif record.levelno >= logging.ERROR and self.started:
            message = record.getMessage()
            self.errors.append(ours[0] if (ours := _OUR_ERROR.search(message)) else message)
        return True

    def close(self) -> None:
        self._bar.stop()

    def _take_over(self) -> None:
        self.started = True
        self._on_start()
        if self._console.is_terminal:
            self._bar.start()

    def _job_started(self, fields: dict[str, Any]) -> None:
        if fields["rule_name"] == "all" or fields["rule_name"].endswith(_BOOKKEEPING):
            return
        name = " ".join([fields["rule_name"], *fields["wildcards"].values()])
        self._running[fields["jobid"]] = name
        self._bar.update(self._line, description=", ".join(self._running.values()))
        if name == "ingest" and not self._console.is_terminal:
            self._console.print("Reading the source...")

    def _show(self, done: int, total: int) -> None:
        self._bar.update(self._line, completed=done, total=total)
        if self._last_finished and not self._console.is_terminal:
            self._console.print(f"[{done}/{total}] {self._last_finished}", soft_wrap=True)
