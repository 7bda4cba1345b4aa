"""How the workflow meets a user's Snakefile: its config, its targets and its rule `all`."""

import filecmp
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

from pipeline_lib.config.document import Document
from pipeline_lib.config.load import load_config, validate
from pipeline_lib.config.model import Config
from pipeline_lib.engine import snakemake_internals
from pipeline_lib.engine.shipped import shipped
from pipeline_lib.errors import InputError

_RULE_ALL = re.compile(rb"^\s*rule\s+all\s*:", re.MULTILINE)


def own_snakefile() -> Path | None:
    """The analysis folder's Snakefile. In a checkout, that is the workflow itself."""
    path = Path("Snakefile").absolute()
    return path if path.is_file() and not is_shipped(path) else None


def config_of(workflow: Any) -> Config:
    """A module's own `config:`, or that of the Snakefile that includes the rules, or else the
    command's. With none of them, config.yaml."""
    sources = snakemake_internals.config_sources(workflow)
    if sources.has_prefix:
        cause = "the module's paths cannot be changed: results always go to results/."
        raise InputError(cause, "Remove the prefix, and give each analysis a folder of its own.")
    if sources.config and sources.is_a_modules_own:
        return validate(Document(None, _plain(sources.config)))
    given = sources.command_files
    if sources.is_a_modules_own or not _importers(workflow):
        return load_config(given, sources.command_keys)
    # Snakemake reads Ontario's `ON` as true, so the files are read again. The rest was set by hand.
    filed: dict[str, Any] = {}
    for file in sources.files:
        with suppress(yaml.YAMLError):  # `load_config` says what is wrong
            update_config(filed, yaml.safe_load(Path(file).read_bytes()))
    by_hand = _plain({k: v for k, v in sources.config.items() if v != filed.get(k)})
    if by_hand and not sources.files and not Path("config.yaml").exists():
        return validate(Document(None, by_hand))
    # The command's files have the last word.
    return load_config([*sources.files[len(given) :], *given], by_hand)


def _plain(config: Mapping[str, Any]) -> dict[str, Any]:
    return json.loads(json.dumps(config, default=str))


def _importers(workflow: Any) -> list[Path]:
    """The users' Snakefiles through which the rules are being read."""
    paths = snakemake_internals.snakefiles_being_read(workflow)
    return [path for path in paths if path.is_file() and not is_shipped(path)]


def is_shipped(path: Path) -> bool:
    """By its content, since the Snakefile may be a clone's while the package is installed."""
    ours = (
        shipped("Snakefile"),
        shipped("workflow/Snakefile"),
        shipped("workflow/rules") / path.name,
    )
    return path.is_file() and any(f.is_file() and filecmp.cmp(path, f, shallow=False) for f in ours)


def name_for_all(workflow: Any) -> str:
    """Most Snakefiles have an `all` of their own, before or after the line that imports ours."""
    if snakemake_internals.is_renamed(workflow, "all"):
        return "all"
    later = any(_RULE_ALL.search(path.read_bytes()) for path in _importers(workflow))
    earlier = any(rule.name == "all" for rule in snakemake_internals.declared_rules(workflow))
    return "all_results" if later or earlier else "all"


def own_targets(workflow: Any) -> list[Any]:
    """What the folder's default rule or its `all` asks for, or else every file that its rules name
    without a wildcard."""
    declared = snakemake_internals.declared_rules(workflow)
    rules = [rule for rule in declared if not is_shipped(rule.snakefile)]
    chosen = [rule for rule in rules if rule.is_default]
    chosen = chosen or [rule for rule in rules if rule.name == "all"]
    if chosen:
        return chosen[-1].outputs or chosen[-1].inputs
    return [file for rule in rules if not rule.has_wildcards for file in rule.outputs]
