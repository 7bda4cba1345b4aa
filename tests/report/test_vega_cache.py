from contextlib import nullcontext

import pytest

from pipeline_lib.report import vega

SCRIPT = "let π = 3;\r\nlet e = 2;\n"


@pytest.fixture
def bundled(monkeypatch, tmp_path):
    """A mark for each time that the script was bundled."""
    calls = []
    monkeypatch.setattr(vega, "renderer", lambda: nullcontext(lambda _: calls.append(1) or SCRIPT))
    monkeypatch.setattr(vega, "user_cache_path", lambda *_, **__: tmp_path / "cache")
    return calls


def in_a_new_process():
    return vega.vega_script.__wrapped__()


def test_the_script_is_bundled_once_for_each_version(bundled, monkeypatch):
    assert [in_a_new_process(), in_a_new_process()] == [SCRIPT] * 2
    assert len(bundled) == 1
    monkeypatch.setattr(vega, "vega_version", lambda: "99")
    assert in_a_new_process() == SCRIPT
    assert len(bundled) == 2


@pytest.mark.parametrize("damage", [lambda b: b[:-3], lambda b: b"", lambda b: b"\xff" + b])
def test_a_damaged_copy_is_replaced(bundled, tmp_path, damage):
    in_a_new_process()
    [copy] = (tmp_path / "cache").iterdir()
    copy.write_bytes(damage(copy.read_bytes()))
    assert [in_a_new_process(), in_a_new_process()] == [SCRIPT] * 2
    assert len(bundled) == 2


def test_a_cache_that_cannot_be_written_does_no_harm(bundled, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert in_a_new_process() == SCRIPT
