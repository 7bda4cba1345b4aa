"""A real Slurm of two nodes, in namespaces on this machine."""

import os
import re
import shutil
import subprocess

import pytest

from tests.conftest import require
from tests.support import COMMAND, ROOT
from tests.workflow.edits import append, private_product

# The small cluster keeps no accounts, so jobs are watched with squeue.
WATCHING = ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "1"]

# Wisconsin's first try at dynamics stops with a table half written, and names its node. Maryland's
# waits for that, so both nodes are at work whatever this machine's speed.
STALLING = """
import dataclasses, pathlib, socket, time
from pipeline_lib.files import partial_name, write_text

def stalling(region, *rest, run=METHOD.run):
    victim = pathlib.Path("victim")
    if region.code == "WI" and not victim.exists():
        table = pathlib.Path(".detectflow/jobs/stages/dynamics/WI/dynamics.parquet")
        partial_name(table).write_text("PAR1")
        write_text(victim, socket.gethostname())
        time.sleep(3600)
    if region.code == "MD":
        while not victim.exists():
            time.sleep(0.2)
        write_text(pathlib.Path("survivor"), socket.gethostname())
    return run(region, *rest)

METHOD = dataclasses.replace(METHOD, run=stalling)
"""
POWER_CUT = """
(until [ -f survivor ]; do sleep 0.2; done; lose-node "$(cat victim)") &
exec "$@"
"""


@pytest.mark.slow
def test_jobs_spread_and_give_the_local_tables_though_a_node_is_lost(
    namespaces, fresh, undisturbed, tmp_path
):
    search_path = f"{os.environ['PATH']}:/usr/sbin"
    require(shutil.which("slurmd", path=search_path), "Slurm is not installed")
    environment = private_product(tmp_path / "product")
    append(tmp_path / "product/pipeline_lib/methods/dynamics/run.py", STALLING)
    run = [*COMMAND, "run", "--profile", ROOT / "profiles/slurm", *WATCHING]
    run += ["results/tables/richness.parquet", "--cores", "1", "--group-components", "regions=1"]
    outcome = subprocess.run(
        [ROOT / "scripts/small_slurm.sh", "sh", "-c", POWER_CUT, "sh", *run],
        cwd=fresh.folder,
        env=environment,
        capture_output=True,
        text=True,
        check=False,
        timeout=1200,
    )
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    assert fresh.checksums() == undisturbed.checksums()

    victim, survivor = ((fresh.folder / name).read_text() for name in ("victim", "survivor"))
    assert {victim, survivor} == {"node1", "node2"}
    jobs = re.findall(r"^\d+ \d+ (\S+) (\S+) COMPLET\w+ (node\d) ", outcome.stdout, re.MULTILINE)
    assert len(jobs) == 7  # ingest, summary, publish; by region, dynamics and richness with trend
    assert ("2000M", "10:00") in [job[:2] for job in jobs]
