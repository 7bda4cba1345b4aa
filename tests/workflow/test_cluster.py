"""What a run asks of Slurm, and what it does about an earlier run's jobs. Slurm is a mock here."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest

from pipeline_lib.engine import guard, lifecycle, snakemake_internals
from pipeline_lib.errors import InputError
from tests.support import ROOT
from tests.workflow.edits import reconfigure

# Each program is asked by its name, so none of a real cluster's is started.
MOCKS = {
    "sbatch": 'echo "$@" >> "$MOCK/submitted"; echo 4711',
    "squeue": 'cat "$MOCK/queue"',
    "sacct": "true",
    "sacctmgr": "true",
    "scancel": "true",
    "scontrol": "true",
    "sinfo": 'echo "main*"',
    "sshare": "true",
}
ON_A_LARGE_LOGIN_NODE = """
import snakemake.utils
snakemake.utils.available_cpu_count = lambda: 128
from pipeline_lib.cli import main
main()
"""


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    folder = tmp_path / "mock"
    folder.mkdir()
    for name, script in MOCKS.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    (folder / "queue").touch()
    monkeypatch.setenv("MOCK", str(folder))
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["file", "db"])
def test_requests_ignore_the_login_node_and_a_killed_runs_jobs_are_left_alone(
    fresh, slurm, backend, monkeypatch
):
    reconfigure(fresh, regions=["WI"], stages=["dynamics"], report=False)
    fresh.run("ingest")
    profile = ["--profile", str(ROOT / "profiles/slurm")]
    login = subprocess.Popen(
        [
            sys.executable,
            "-c",
            ON_A_LARGE_LOGIN_NODE,
            "run",
            *profile,
            "--persistence-backend",
            backend,
        ],
        cwd=fresh.folder,
        start_new_session=True,
    )
    try:
        monkeypatch.chdir(fresh.folder)
        while "4711" not in snakemake_internals.unfinished_cluster_jobs(None):
            assert login.poll() is None
            time.sleep(0.1)
    finally:
        os.killpg(login.pid, signal.SIGKILL)
        login.wait()
    submitted = (slurm / "submitted").read_text()
    assert re.search(r"--mem (\d+) .*--cpus-per-task=(\d+)", submitted).groups() == ("4500", "8")

    (slurm / "queue").write_text("4711\n")
    partial = fresh.folder / ".detectflow/jobs/.dynamics.parquet.1.partial"
    partial.touch()
    assert "scancel 4711" in fresh.refusal("run", *profile)
    assert partial.exists() and (slurm / "submitted").read_text() == submitted

    (slurm / "queue").write_text("")
    assert "dynamics WI" in fresh.run()
    assert not partial.exists()


@pytest.mark.parametrize(
    ("complaint", "refused"),
    [("Invalid job id specified", False), ("Unable to contact slurm controller", True)],
)
def test_only_an_answer_from_slurm_clears_its_jobs(slurm, monkeypatch, complaint, refused):
    monkeypatch.chdir(slurm)
    (slurm / "squeue").write_text(f"#!/bin/sh\necho {complaint} >&2; exit 1\n")
    (slurm / ".snakemake/incomplete").mkdir(parents=True)
    (slurm / ".snakemake/incomplete/cut short").write_text('{"external')
    (slurm / ".snakemake/incomplete/local").write_text(json.dumps({"external_jobid": None}))
    guard.refuse_live_cluster_jobs()
    (slurm / ".snakemake/incomplete/sent").write_text(json.dumps({"external_jobid": "7"}))
    if refused:
        with pytest.raises(InputError, match=complaint):
            guard.refuse_live_cluster_jobs()
    else:
        guard.refuse_live_cluster_jobs()


@pytest.mark.parametrize(
    ("cores", "nodes", "chosen"), [(None, None, 128), (None, 50, 8), (3, 50, 3)]
)
def test_only_a_local_run_counts_this_machines_cores(monkeypatch, cores, nodes, chosen):
    monkeypatch.setattr(lifecycle, "available_cpu_count", lambda: 128)
    settings = SimpleNamespace(cores=cores, nodes=nodes)
    lifecycle.choose_cores(SimpleNamespace(resource_settings=settings, register_resource=print))
    assert settings.cores == chosen


def test_the_jobs_in_a_shared_database_are_those_of_this_folder(tmp_path, monkeypatch):
    from snakemake.persistence.db import DbPersistence

    url = f"sqlite:///{tmp_path / 'all runs.db'}"
    for job in ("7", "8"):
        (tmp_path / job).mkdir()
        monkeypatch.chdir(tmp_path / job)
        assert not snakemake_internals.unfinished_cluster_jobs(url)
        records = DbPersistence(nolock=True, db_url=url)
        records._mark_incomplete("a receipt", job)
        assert snakemake_internals.unfinished_cluster_jobs(url) == {job}
    records._unmark_incomplete("a receipt")
    assert not snakemake_internals.unfinished_cluster_jobs(url)
