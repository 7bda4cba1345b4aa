"""Runs each analysis of `analyses/` once. docs/extending.md says how to add to the net."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path

import pytest

from tests.net.published import Published
from tests.support import Analysis

ANALYSES = sorted(file.stem for file in Path(__file__).with_name("analyses").glob("*.py"))


@pytest.fixture(scope="session")
def analysis_named(tmp_path_factory):
    """In the folder that DETECTFLOW_NET names, analyses are kept, and only what changed reruns."""
    kept = os.environ.get("DETECTFLOW_NET")
    parent = Path(kept).resolve() if kept else tmp_path_factory.mktemp("net")

    @cache
    def run(name):
        folder = parent / name
        if not (folder / "config.yaml").exists():
            folder.mkdir(parents=True, exist_ok=True)
            import_module(f"tests.net.analyses.{name}").write(folder)
        Analysis(folder).run()
        return Published(folder / "results")

    return run


@pytest.fixture(params=ANALYSES)
def published(request, analysis_named):
    return analysis_named(request.param)
