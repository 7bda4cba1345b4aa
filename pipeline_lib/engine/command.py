"""`detectflow run`: Snakemake in this process, so that no signal can leave it running alone."""

import io
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path

from pipeline_lib import layout
from pipeline_lib.config.load import load_config
from pipeline_lib.engine import caches, closing, guard, importing, lifecycle, snakemake_internals
from pipeline_lib.engine.progress import ProgressFilter
from pipeline_lib.engine.shipped import shipped
from pipeline_lib.errors import InputError

MAX_FAILURES = 5


def run(options: Sequence[str]) -> bool:
    parser, arguments = _parsed(["--snakefile", str(shipped("Snakefile")), *options])
    _take_the_folder(arguments)
    if arguments.executor in (None, "local"):
        # The limit is for clusters. Its timers wake the scheduler ever more often as jobs finish.
        arguments.max_jobs_per_timespan = None

    if arguments.dryrun or arguments.verbose or arguments.printshellcmds or arguments.quiet:
        return snakemake_internals.execute(parser, arguments)
    progress = ProgressFilter(on_start=snakemake_internals.keep_log_from_terminal)
    snakemake_internals.filter_log(progress)
    try:
        succeeded = snakemake_internals.execute(parser, arguments)
    finally:
        progress.close()
    if progress.started and succeeded:
        outcome = "Done." if progress.finished else "Nothing has changed since the last run."
        print(f"{outcome}\n\n{closing.account()}".strip())
    elif progress.started:
        print(_why_it_failed(progress), file=sys.stderr)
    return succeeded


def _take_the_folder(arguments: Namespace) -> None:
    """Before Snakemake writes its first log, so that a run that is refused changes nothing."""
    config_files = [Path(file) for file in arguments.configfile or ()]
    if arguments.directory:
        config_files = [file.absolute() for file in config_files]
        os.chdir(arguments.directory)
    arguments.directory = None
    caches.place_compiled_code(in_analysis=True)
    caches.place_users_cache()
    if importing.own_snakefile() or Path(arguments.snakefile) != shipped("Snakefile"):
        arguments.configfile = config_files  # those rules may bring a config, or read this one
        guard.lock(Path.cwd())
        return
    # Snakemake would read these itself, and only as UTF-8.
    config = load_config(config_files, snakemake_internals.parse_config(arguments.config))
    arguments.configfile, arguments.config = [], None
    lifecycle.prepare(config, arguments.persistence_backend_db_url, by_command=True)


def _parsed(options: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Without Snakemake's remark about profiles, and its pages of usage before an error."""
    remarks = io.StringIO()
    try:
        with redirect_stderr(remarks):
            return snakemake_internals.parse_options(options)
    except SystemExit as stop:
        if not stop.code:
            raise
        cause = remarks.getvalue().rpartition("error: ")[2].strip()
        raise InputError(cause, "`snakemake --help` lists the options.") from None


def _why_it_failed(progress: ProgressFilter) -> str:
    by_snakemake = "\n".join([*progress.failed[:1], *progress.errors[:1]])
    reasons = closing.failures() or [by_snakemake or "The run was interrupted."]
    shown = [f"Error: {reason}" for reason in reasons[:MAX_FAILURES]]
    if len(reasons) > MAX_FAILURES:
        shown.append(f"{len(reasons) - MAX_FAILURES} more jobs failed.")
    ending = f"{_what_is_published(progress)} The next run keeps the finished work and goes on."
    return "\n" + "\n\n".join([*shown, ending])


def _what_is_published(progress: ProgressFilter) -> str:
    finished = {job.rpartition("_")[2] for job in progress.finished}  # without a module's prefix
    if not layout.PROVENANCE.exists():
        return "Nothing is published yet."
    if "publish" not in finished:
        return "Earlier results are whole."
    if "report" not in finished and (layout.REPORT / "index.html").exists():
        return "The tables are new, but the report is the earlier one."
    return "The tables are new."
