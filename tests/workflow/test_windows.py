"""What Windows does to files, acted out on any system."""

import errno
import os
import sys
from pathlib import Path

import pytest

from pipeline_lib import layout
from pipeline_lib.engine import guard
from pipeline_lib.engine.staging import staged
from pipeline_lib.errors import InputError, system_remedy
from pipeline_lib.ingest.inputs import data_files, files_under, stamp

LOCKS = [
    *("~$birds.xlsx", ".~lock.birds.csv#", "~WRL0001.tmp", "5F3A9C10.tmp", "birds.laccdb"),
    *("birds.ldb", "sites.shp.PC7.1234.5678.sr.lock", "sites.gpkg-shm", "Thumbs.db"),
]
IN_USE = PermissionError(errno.EACCES, "The file is being used by another process")


def test_other_programs_lock_files_are_no_input(tmp_path):
    own = [tmp_path / name for name in ("birds.xlsx", "lock.csv", "survey.tmp", "~birds.csv")]
    for file in (*own, *(tmp_path / name for name in LOCKS)):
        file.touch()
    assert files_under([tmp_path]) == data_files([tmp_path]) == own


def test_a_file_in_use_is_not_blamed_on_the_disk():
    assert "Close it" in system_remedy(IN_USE) and "disk" not in system_remedy(IN_USE)
    assert "disk space" in system_remedy(RuntimeError(f"IO Error: {os.strerror(errno.ENOSPC)}"))
    assert system_remedy(ZeroDivisionError()) is None


def test_every_try_names_the_result_that_is_open_and_none_our_partial_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table, lock = layout.CSV / "richness.csv", layout.CSV / "~$richness.csv"

    def run(text):
        guard.clear_debris()
        with staged([layout.CSV]) as staging:
            staging.write_text(table, text)

    run("old")
    lock.touch()
    held = {table.stat().st_ino, lock.stat().st_ino}
    replace, unlink = Path.replace, Path.unlink

    def refuse(path):
        """An open file is locked under each of its names."""
        if path.exists() and path.stat().st_ino in held:
            raise IN_USE

    monkeypatch.setattr(Path, "replace", lambda old, new: refuse(new) or replace(old, new))
    monkeypatch.setattr(Path, "unlink", lambda path, **kw: refuse(path) or unlink(path, **kw))
    for _ in range(3):
        with pytest.raises(InputError, match="Close it") as refusal:
            run("new")
        assert refusal.value.file == table
    run("old")  # an open file that would not change is in nobody's way
    held.clear()
    run("new")
    assert {path: path.read_text() for path in layout.CSV.iterdir()} == {table: "new"}


def test_an_edit_that_keeps_the_size_and_every_date_is_seen(tmp_path, monkeypatch):
    file = tmp_path / "birds.csv"
    file.write_text("wren,1")
    at_first = file.stat()
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setattr(Path, "stat", lambda _: at_first)
        stamps = [stamp(file), stamp(file)]
        file.write_text("wren,7")
        stamps.append(stamp(file))
    assert stamps[0] == stamps[1] != stamps[2]
