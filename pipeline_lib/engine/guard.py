"""Makes a folder safe to run in: one run at a time, and no trust in what a dead run left."""

import shutil
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from pipeline_lib import layout
from pipeline_lib.engine import receipts, snakemake_internals
from pipeline_lib.engine.staging import remove_except
from pipeline_lib.errors import InputError
from pipeline_lib.files import PARTIAL_SUFFIX


@cache
def lock(folder: Path) -> BaseFileLock:
    """Held until this process ends, however it ends. Snakemake's own lock outlives a SIGKILL."""
    held = FileLock(folder / layout.LOCK, thread_local=False)
    try:
        held.acquire(blocking=False)
    except Timeout:
        cause = "another detectflow run is already working in this folder."
        raise InputError(cause, "Wait for it to end, or stop it.", folder) from None
    return held


def refuse_live_cluster_jobs(job_database: str | None = None) -> None:
    """Slurm's jobs outlive a run that was killed on the login node, and still write here."""
    jobs = sorted(snakemake_internals.unfinished_cluster_jobs(job_database))
    if not jobs or not shutil.which("squeue"):
        return
    asking = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(jobs)}"]
    answer = subprocess.run(asking, capture_output=True, text=True, check=False)
    if answer.returncode and "Invalid job id" not in answer.stderr:
        raise InputError(
            f"an earlier run left jobs with Slurm, which does not answer: {answer.stderr.strip()}",
            "Run again when `squeue` works. If none of its jobs is left, delete the folder "
            f"{snakemake_internals.STATE}.",
            Path.cwd(),
        )
    if live := " ".join(answer.stdout.split()):
        raise InputError(
            "jobs of an earlier run are still waiting or running in Slurm.",
            f"Run again when they have ended, which keeps their work; or first `scancel {live}`.",
            Path.cwd(),
        )


def clear_debris() -> None:
    """Removes half-written files, and each receipt whose files are damaged, so its job reruns."""
    for folder in (layout.RESULTS, layout.WORK):
        for partial in list(folder.rglob(f".*{PARTIAL_SUFFIX}*")):
            with suppress(OSError):  # it may be a second name of a result that Excel has open
                remove_except(partial, set())
    remove_except(layout.FAILURES, set())
    for receipt in (layout.WORK / "jobs").rglob(layout.RECEIPT):
        if not receipts.is_honoured(receipt):
            receipt.unlink()
    # Ingest writes the regions' receipts beside its own.
    if layout.MANIFEST.exists():
        regions = receipts.read(layout.MANIFEST)["regions"]
        if not all(layout.receipt("regions", key).exists() for key in regions):
            layout.MANIFEST.unlink()
