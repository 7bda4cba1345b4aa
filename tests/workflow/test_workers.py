"""The processes that run the jobs: kept from job to job, and never outliving the run."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import psutil
import pytest

from pipeline_lib.engine import workers
from tests.workflow.edits import append, private_product

PROBE = """
import os, time
import pyarrow as pa
from pipeline_lib.processes import parallel_map

def run(task):
    print("a stray line")
    exec(task.spec["do"])
    task.receipt.write_text(f"{os.getpid()} {pa.cpu_count()}")
"""


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Makes the description of a job that executes a line of code."""
    private_product(tmp_path / "product")
    (tmp_path / "product/pipeline_lib/engine/tasks/probe.py").write_text(PROBE)
    monkeypatch.setattr(workers, "PACKAGE", tmp_path / "product/pipeline_lib")
    monkeypatch.chdir(tmp_path)

    def described(do, threads=1):
        spec = {"rule": "probe", "title": "the probe", "reads": [], "do": do}
        (tmp_path / "task").write_text(json.dumps(spec))
        files = {"task": "task", "receipt": "receipt", "log": "log"}
        return {"kind": "probe", **files, "threads": threads, "region": None}

    yield described
    workers.end_all()


def test_a_worker_is_kept_until_a_job_fails_or_is_killed(job, tmp_path):
    def process_and_cores(do, threads=1):
        assert workers.run(job(do, threads)) is None
        return (tmp_path / "receipt").read_text().split()

    first, cores = process_and_cores("parallel_map(abs, range(9), 2)", threads=2)
    assert cores == "2"
    assert process_and_cores("pa.table({'n': [1]}).to_pandas()") == [first, "1"]
    assert (tmp_path / "log").read_text().startswith("a stray line\nFinished: ")

    assert "the probe: ZeroDivisionError" in workers.run(job("1 / 0"))
    assert process_and_cores("")[0] != first
    assert "stopped from outside" in workers.run(job("os.kill(os.getpid(), 9)"))
    assert process_and_cores("")


def test_a_worker_that_has_grown_large_is_not_kept(job, tmp_path, monkeypatch):
    def process(do):
        assert workers.run(job(do)) is None
        return int((tmp_path / "receipt").read_text().split()[0])

    first = process("")
    monkeypatch.setattr(workers, "MAX_IDLE_BYTES", psutil.Process(first).memory_info().rss + 20e6)
    assert process("os.held = b'x' * 40_000_000") == first
    assert process("") != first


@pytest.mark.parametrize(
    "do",
    [
        "parallel_map(lambda _: os.kill(os.getpid(), 9), [1, 2], 2)",
        "bytearray(2**60)",
        "import duckdb; small = duckdb.connect(config={'memory_limit': '1MB'})\n"
        "small.sql('SELECT list(n) FROM range(9000000) t(n)').fetchall()",
    ],
    ids=["a fork is killed", "Python", "DuckDB"],
)
def test_a_lack_of_memory_is_called_so(job, do):
    said = workers.run(job(do))
    assert "memory" in said and "fewer --cores" in said and "fault" not in said


@pytest.mark.parametrize(
    "do",
    [
        "parallel_map(lambda n: (open('busy', 'w'), time.sleep(600)), range(99), 2)",
        "try: open('busy', 'w'); time.sleep(600)\nexcept KeyboardInterrupt: raise RuntimeError()",
    ],
    ids=["in forks", "in a library with an error of its own"],
)
def test_ctrl_c_is_called_so_and_ends_the_job_at_once(job, tmp_path, monkeypatch, do):
    # Tests that run in the background would pass on their deafness to Ctrl-C.
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    in_a_terminal = partial(subprocess.Popen, start_new_session=True, preexec_fn=hearing)
    monkeypatch.setattr(subprocess, "Popen", in_a_terminal)
    workers._idle.append(worker := workers._start())
    with ThreadPoolExecutor() as pool:
        said = pool.submit(workers.run, job(do))
        while not (tmp_path / "busy").exists():
            assert not said.done(), said.result()
            time.sleep(0.05)
        os.killpg(worker.pid, signal.SIGINT)
        assert "interrupted" in said.result(timeout=60)


def test_a_killed_run_takes_its_workers_and_their_forks_along(job, tmp_path):
    endless = job("parallel_map(time.sleep, [600, 600], 2)")
    script = f"from pipeline_lib.engine import workers; workers.run({endless!r})"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "product")}
    run = psutil.Popen([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    while len(family := run.children(recursive=True)) < 3:
        assert run.poll() is None
        time.sleep(0.05)
    run.kill()
    run.wait()
    deadline = time.monotonic() + 60
    for process in family:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert time.monotonic() < deadline
                time.sleep(0.05)


@pytest.mark.slow
def test_a_run_on_one_core_starts_one_process_and_no_shell(fresh, tmp_path):
    """Windows has no POSIX shell, and ends a command at 8,191 characters."""
    environment = private_product(tmp_path / "product")
    append(
        tmp_path / "product/pipeline_lib/engine/tasks/task.py",
        "import os, sys\nprint(os.getppid(), *sys.orig_argv[1:], file=open('started', 'a'))\n",
    )
    command = [sys.executable, "-m", "pipeline_lib", "run", "region_summary", "--cores", "1"]
    with subprocess.Popen(command, cwd=fresh.folder, env=environment) as run:
        assert run.wait() == 0
    assert (fresh.folder / "started").read_text() == f"{run.pid} -P -m pipeline_lib.engine.tasks\n"
