"""All that detectflow uses of Snakemake beyond its documented interface.

These names may change in any release, so pyproject.toml allows only the minor version that is
tested. Before raising it, check this file and run tests/workflow. `report/vega.py` also reads three
of Snakemake's data files.
"""

import json
import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from snakemake import cli
from snakemake.io import report
from snakemake.ioflags import before_update
from snakemake.logging import logger
from snakemake.rules import Rule

STATE = Path(".snakemake")

# The command. Snakemake's Python API takes neither its options nor its profiles.


def parse_options(options: Sequence[str]) -> tuple[ArgumentParser, Namespace]:
    return cli.parse_args(list(options))


def parse_config(entries: Sequence[str] | None) -> dict[str, Any]:
    return cli.parse_config(entries)


def execute(parser: ArgumentParser, arguments: Namespace) -> bool:
    return bool(cli.args_to_api(arguments, parser))


def filter_log(by: logging.Filter) -> None:
    logger.addFilter(by)


def keep_log_from_terminal() -> None:
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            handler.setLevel(logging.CRITICAL + 1)


# The Snakefile's `workflow`.


@dataclass(frozen=True)
class ConfigSources:
    config: Mapping[str, Any]
    """As the rules see it."""
    is_a_modules_own: bool
    has_prefix: bool
    """Whether a module's paths are changed."""
    files: Sequence[Path]
    """The command's, then those that Snakefiles name."""
    command_files: Sequence[Path]
    command_keys: Mapping[str, Any]


def config_sources(workflow: Any) -> ConfigSources:
    paths, command = workflow.modifier.path_modifier, workflow.config_settings
    return ConfigSources(
        config=workflow.config,
        is_a_modules_own=workflow.config is not workflow.modifier_stack[0].globals["config"],
        has_prefix=bool(paths.prefix or paths.modifies_prefixes),
        files=workflow.configfiles,
        command_files=command.configfiles,
        command_keys=command.config,
    )


def snakefiles_being_read(workflow: Any) -> list[Path]:
    return [Path(file.get_path_or_uri(secret_free=True)) for file in workflow.included_stack]


def is_renamed(workflow: Any, rule: str) -> bool:
    return workflow.modifier.modify_rulename(rule) != rule


@dataclass(frozen=True)
class DeclaredRule:
    name: str
    snakefile: Path
    is_default: bool
    has_wildcards: bool
    inputs: list[Any]
    outputs: list[Any]


def declared_rules(workflow: Any) -> list[DeclaredRule]:
    return [
        DeclaredRule(
            rule.name,
            Path(str(rule.snakefile)),
            bool(rule.ruleinfo.default_target),
            rule.has_wildcards(),
            list(rule.input),
            list(rule.output),
        )
        for rule in workflow.rules
    ]


def restore_default_target(workflow: Any) -> None:
    """Snakemake forgets that of an included file."""
    workflow.default_target = workflow.default_target or next(iter(workflow.rules)).name


def is_main_process(workflow: Any) -> bool:
    return workflow.is_main_process


def runs_jobs(workflow: Any) -> bool:
    return bool(workflow.executor_plugin) and not workflow.dryrun


def default_cores(workflow: Any, local: int, on_cluster: int) -> None:
    settings = workflow.resource_settings
    if settings.cores is None:
        settings.cores = on_cluster if settings.nodes else local
        workflow.register_resource("_cores", settings.cores)


def in_snakemakes_report(path: Path) -> Any:
    """An input that is taken as it is, with no job to make it."""
    return report(before_update(path.as_posix()), category="Results")


def run_in_threads(workflow: Any, of_snakefile: Callable[[Path], bool]) -> None:
    """Snakemake starts itself anew for each job of a `run` rule, to give it a process. Ours have
    their workers. `--force-use-threads` would say so for a user's rules too."""
    if workflow.workflow_settings.cache is not None:
        return  # `--cache` would look for their shell commands
    for rule in workflow.rules:
        if rule.is_run and of_snakefile(Path(str(rule.snakefile))):
            rule.__class__ = _RuleWithWorker


class _RuleWithWorker(Rule):
    @property
    def is_shell(self) -> bool:
        """An executor runs such a job in a thread. Should that change, jobs are only slower."""
        return self.workflow.executor_plugin is not None


# The records of jobs, which `--persistence-backend` keeps in files or in a database.


def job_database(workflow: Any) -> str | None:
    return workflow.workflow_settings.persistence_backend_db_url


def unfinished_cluster_jobs(database_url: str | None) -> set[str]:
    """The cluster's numbers for the jobs that no run has seen end. An earlier run may have used
    another backend, so both usual places are searched, and the database that this run names."""
    jobs = set()
    for note in (STATE / "incomplete").rglob("*"):
        with suppress(OSError, ValueError, KeyError):
            jobs.add(json.loads(note.read_bytes())["external_jobid"])
    if (usual := STATE / "metadata.db").is_file():
        jobs.update(_unfinished_in(f"sqlite:///{usual.as_posix()}"))
    if database_url:
        jobs.update(_unfinished_in(database_url))
    return set(map(str, jobs - {None}))


def _unfinished_in(url: str) -> Iterator[str | None]:
    from snakemake.persistence import db

    record = db.MetadataRecordORM
    asking = db.select(record.external_jobid).where(
        record.incomplete, record.namespace == str(STATE.absolute())
    )
    engine = db.create_engine(url)
    # A new database has no table yet, and Snakemake itself reports one that cannot be reached.
    with suppress(Exception), db.Session(engine) as session:
        yield from session.scalars(asking)
    engine.dispose()
