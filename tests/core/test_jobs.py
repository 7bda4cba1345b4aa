import ast
import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_lib.engine import receipts
from pipeline_lib.engine.code import _imports, dependencies
from pipeline_lib.engine.staging import staged
from pipeline_lib.errors import InputError
from pipeline_lib.files import file_key
from pipeline_lib.methods.frame import registry
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.study import DataSettings, StudyTable
from tests.support import ROOT


def test_a_random_stream_depends_on_the_seed_the_region_and_the_key_alone():
    def draw(seed=1, region="WI", key=("1", 1990), threads=1):
        return Context(region=region, seed=seed, threads=threads).rng(*key).random()

    assert draw() == draw(threads=2)
    assert len({draw(), draw(seed=2), draw(region="MD"), draw(key=("11", 990))}) == 4


def test_map_keeps_the_order_and_uses_other_processes():
    offset = 10
    results = Context(threads=2).map(lambda item: (item + offset, os.getpid()), range(50))
    assert [value for value, _ in results] == list(range(10, 60))
    assert sys.platform != "linux" or os.getpid() not in {pid for _, pid in results}


@given(st.text(), st.text())
def test_any_name_gives_a_safe_and_distinct_file_key(one, other):
    assert file_key(one).replace("-", "").isalnum() and file_key(one).isascii()
    assert (file_key(one).lower() == file_key(other).lower()) == (one == other)


def test_a_receipt_notices_an_edit_that_keeps_the_size(tmp_path):
    file, receipt = tmp_path / "table", tmp_path / "receipt.json"
    file.write_text("abc")
    receipts.write(receipt, [file])
    os.utime(receipt, (1e9, 1e9))
    assert receipts.is_honoured(receipt)
    file.write_text("abd")
    assert not receipts.is_honoured(receipt)


def test_staged_files_replace_the_old_set_all_together_or_not_at_all(tmp_path):
    (tmp_path / "kept").write_text("old")
    (tmp_path / "stale").write_text("old")

    def contents():
        return {path.name: path.read_text() for path in tmp_path.iterdir()}

    with pytest.raises(OSError, match="full"), staged([tmp_path]) as staging:
        staging.write_text(tmp_path / "kept", "new")
        raise OSError("full")
    assert contents() == {"kept": "old", "stale": "old"}
    with staged([tmp_path]) as staging:
        staging.write_text(tmp_path / "kept", "new")
    assert contents() == {"kept": "new"}


def test_where_keeps_some_rows_and_names_a_value_that_none_has(tmp_path):
    (tmp_path / "data.csv").write_text("species,count\npossum,1\nglider,2\npossum,3\n")

    def sheet(species):
        settings = DataSettings(data=tmp_path / "data.csv", where={"species": species})
        return StudyTable("test", settings).sheet()

    assert sheet("possum").counts("count").tolist() == [1, 3]
    with pytest.raises(InputError, match="Did you mean 'possum'"):
        sheet("posum")


@pytest.mark.parametrize("stage", registry.STAGES)
def test_a_stage_depends_on_every_module_that_importing_it_loads(stage):
    module = registry.module_of(stage)
    own = "m.__file__ for n, m in sys.modules.items() if n.startswith('pipeline_lib')"
    listing = f"import sys, {module}; print(*({own}))"
    loaded = subprocess.check_output([sys.executable, "-c", listing], text=True, cwd=ROOT).split()
    files, _ = dependencies(module)
    assert {file for file in loaded if not file.endswith("__init__.py")} <= set(map(str, files))


def test_the_search_for_imports_finds_what_pythons_parser_does():
    for file in (ROOT / "pipeline_lib").rglob("*.py"):
        parsed = set()
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                parsed |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parsed |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        assert set(_imports(file)) == parsed, file


def test_packages_hold_no_code_of_their_own():
    """Reruns do not watch these files."""
    for file in (ROOT / "pipeline_lib").glob("*/**/__init__.py"):
        assert compile(file.read_text(), file, "exec").co_names in ((), ("__doc__",))
