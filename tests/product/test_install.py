"""The product outside the checkout, and the files that say what it needs."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from importlib.metadata import packages_distributions, version
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version

from pipeline_lib import __version__
from pipeline_lib.engine.code import dependencies
from scripts.examples.__main__ import write_all
from scripts.floors import floors
from tests.conftest import require
from tests.support import ROOT, Analysis

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_environment_yml_lists_the_projects_requirements():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    [from_pip] = [entry["pip"] for entry in listed if isinstance(entry, dict)]
    [testing] = [
        each for each in PROJECT["optional-dependencies"]["dev"] if re.match("pytest[>=]", each)
    ]
    assert from_pip == [*PROJECT["dependencies"], testing, "--editable ."]
    assert f"python{PROJECT['requires-python']}" in listed


def test_each_requirement_is_pinned_by_a_plain_line():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]
    pins = dict(re.fullmatch(r"([\w.-]+)==([\w.]+)", line).groups() for line in lines)
    pins = {canonicalize_name(name): pinned for name, pinned in pins.items()}
    extras = [each for extra in PROJECT["optional-dependencies"].values() for each in extra]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_each_requirement_has_a_floor_that_can_be_installed_exactly():
    for allowed, floor in zip(PROJECT["dependencies"], floors(), strict=True):
        name, oldest = floor.split("==")
        assert Requirement(allowed).name == name and oldest in Requirement(allowed).specifier


def test_every_imported_library_is_required():
    files = (path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("pipeline_lib/**/*.py"))
    _, libraries = dependencies(*(".".join(file.parts) for file in files))
    required = {canonicalize_name(Requirement(each).name) for each in PROJECT["dependencies"]}
    providers = packages_distributions()
    assert not [
        name for name in libraries if not required & set(map(canonicalize_name, providers[name]))
    ]


def test_snakemakes_private_names_are_in_one_file_and_of_one_minor_version():
    [allowed] = [
        r.specifier for r in map(Requirement, PROJECT["dependencies"]) if r.name == "snakemake"
    ]
    major, minor = Version(version("snakemake")).release[:2]
    assert f"{major}.{minor - 1}.99" not in allowed and f"{major}.{minor + 1}" not in allowed
    private = r"(?:from|import) snakemake(?!\.utils|\.exceptions)\b|\bworkflow\.(?!cores|html)\w+"
    patterns = ("pipeline_lib/**/*.py", "Snakefile", "workflow/Snakefile", "workflow/rules/*")
    files = [file for pattern in patterns for file in ROOT.glob(pattern)]
    assert [f.name for f in files if re.search(private, f.read_text())] == [
        "snakemake_internals.py"
    ]


def test_the_examples_are_small_and_come_from_their_scripts(tmp_path):
    write_all(tmp_path)
    for folder in ("example", "simulated_state", "example_studies"):
        shipped = [path for path in (ROOT / "raw" / folder).rglob("*") if path.is_file()]
        assert sum(path.stat().st_size for path in shipped) < 1_000_000
        assert (ROOT / "raw" / folder / "SIMULATED.txt") in shipped
        for path in shipped:
            if path.name != "SIMULATED.txt":
                assert (
                    path.read_bytes() == (tmp_path / path.relative_to(ROOT / "raw")).read_bytes()
                ), path


def test_the_licence_the_citation_and_the_metadata_agree():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["authors"] == PROJECT["authors"] == [{"name": "the detectflow developers"}]
    assert (citation["version"], citation["license"]) == (__version__, PROJECT["license"])
    assert "the detectflow developers" in (ROOT / "LICENSE").read_text()
    assert "3.14" not in SpecifierSet(PROJECT["requires-python"])


def test_each_page_that_the_code_cites_exists():
    code = "".join(path.read_text() for path in ROOT.glob("pipeline_lib/**/*.py"))
    cited = set(re.findall(r"docs/[\w/-]+\.md", code))
    assert cited and not [page for page in cited if not (ROOT / page).is_file()]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_without_the_checkout_or_the_path(tmp_path, origin):
    require(origin == "wheel" or (ROOT / ".git").exists(), "this is not a git checkout")
    source = ROOT if origin == "wheel" else f"git+{ROOT.as_uri()}"
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True
    )
    home = tmp_path / "an environment"
    venv.create(home)
    [wheel] = tmp_path.glob("*.whl")
    subprocess.run(
        [*pip, "--python", home / "bin/python", "install", "--no-deps", wheel], check=True
    )
    # The libraries are borrowed, to need no network. The checkout is not: its .pth is not read.
    [packages] = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(str(Path(yaml.__file__).parents[1]))

    def detectflow(*arguments, cwd, check=True):
        environment = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}
        command = [home / "bin/detectflow", *arguments]
        outcome = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert not (check and outcome.returncode), outcome.stderr
        return outcome.stderr

    detectflow("init", "birds", cwd=tmp_path)
    analysis = Analysis(tmp_path / "birds")
    if origin == "git":
        analysis.configure({"regions": "WI", "stages": ["richness"]})
    detectflow("run", cwd=analysis.folder)
    assert analysis.table("richness").num_rows
    assert "Simulated data" in (analysis.folder / "results/report/index.html").read_text()
    assert "already there" in Analysis(tmp_path).refusal("init", "birds")

    said = detectflow("run", "--config", "seed=-1", cwd=analysis.folder, check=False)
    [page] = packages.glob("**/docs/config.md")
    assert str(page) in said
    assert list(packages.glob("detectflow-*.dist-info/licenses/LICENSE"))


@pytest.mark.slow
def test_the_readmes_first_commands_install_and_run_and_leave_the_users_python_alone(tmp_path):
    """It installs every library anew, so it needs pip's registry."""
    commands = re.search(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    clone, users = tmp_path / "clone", tmp_path / "the user's Python"
    shutil.copytree(
        ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "results", "bbs-*")
    )
    venv.create(users, with_pip=True)
    before = sorted(users.glob("lib/*/site-packages/*"))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "PATH": f"{users / 'bin'}:/usr/bin:/bin",
        "PIP_CONSTRAINT": str(ROOT / "constraints.txt"),
        "PIP_COMPILE": "0",
    }
    subprocess.run(["bash", "-e", "-c", commands], cwd=clone, env=environment, check=True)
    assert (clone / "my-analysis/results/report/index.html").is_file()
    assert sorted(users.glob("lib/*/site-packages/*")) == before
