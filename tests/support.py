"""Runs the product as a user would, or one stage or study in this process."""

import hashlib
import os
import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import yaml

from pipeline_lib.ingest.groups import Groups
from pipeline_lib.methods.frame import runner
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.survey.build import region_tables
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.survey.tables import PARTITIONED
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import identifier

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "raw" / "example"
COMMAND = [sys.executable, "-m", "pipeline_lib"]


@dataclass
class Analysis:
    """An analysis folder."""

    folder: Path

    def configure(self, config):
        self.folder.mkdir(parents=True, exist_ok=True)
        text = config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False)
        (self.folder / "config.yaml").write_text(text, encoding="utf-8")
        return self

    def detectflow(self, *arguments, **options):
        return subprocess.run(
            [*COMMAND, *map(str, arguments)],
            cwd=self.folder,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            check=False,
            **options,
        )

    def run(self, *arguments, **options):
        """Runs the workflow, which must succeed, and returns the jobs that ran."""
        cores = () if "--cores" in arguments else ("--cores", os.environ.get("TEST_CORES", "1"))
        outcome = self.detectflow("run", *arguments, *cores, **options)
        assert outcome.returncode == 0, outcome.stdout
        return set(re.findall(r"^\[\d+/\d+\] (?!all$|results/)(.+)$", outcome.stdout, re.MULTILINE))

    def refusal(self, *arguments, **options):
        """Runs a command that must fail in a few plain lines, and returns them."""
        outcome = self.detectflow(*(arguments or ["run"]), **options)
        assert outcome.returncode != 0, outcome.stdout
        assert "Traceback" not in outcome.stdout, outcome.stdout
        assert len(outcome.stdout.splitlines()) < 25, outcome.stdout
        return outcome.stdout

    def table(self, name, study=None):
        folder = Path("studies", study) if study else "tables"
        return parquet.read(self.folder / "results" / folder / f"{name}.parquet")

    def checksums(self, pattern="*.parquet"):
        results = self.folder / "results"
        return {
            str(path.relative_to(results)): hashlib.sha256(_content(path)).hexdigest()
            for path in sorted(results.rglob(pattern))
            if path.is_file()
        }


def _content(path):
    """DuckDB lays the same rows out differently each time, so a database counts by its rows."""
    if path.suffix != ".duckdb":
        return path.read_bytes()
    with duckdb.connect(path, read_only=True) as database:
        names = database.sql("SELECT schema_name, table_name FROM duckdb_tables() ORDER BY ALL")
        rows = {
            name: database.sql(f"FROM {'.'.join(map(identifier, name))} ORDER BY ALL").fetchall()
            for name in names.fetchall()
        }
    return repr(rows).encode()


def run_config(folder, config):
    """`detectflow run` on a config (a dict or YAML text); about 5 s of CPU."""
    analysis = Analysis(Path(folder)).configure(config)
    analysis.run()
    return analysis


@dataclass
class Job:
    """A region that keeps the tables and notes of the stages run on it."""

    region: Region
    seed: int = 1
    threads: int = 1
    notes: list = field(default_factory=list)

    def read(self, table, columns=None):
        return self.region.read(table, columns)


def region_job(tables, region="XX", groups=None, seed=1):
    """A job on `RegionRecords.tables`, or on what `survey_tables` makes."""
    members = Groups({name: set(codes) for name, codes in (groups or {}).items()}, {}).members()
    return Job(Region(region, region_tables(region, tables, members)), seed)


def survey_tables(counts):
    """From {(site, year): {species: [count or None on each unit]}}."""
    tables = {table.name: [] for table in PARTITIONED}
    for (site, year), by_species in counts.items():
        key = {"site": site, "year": year}
        units = "".join(
            "." if all(n is None for n in unit) else "1"
            for unit in zip(*by_species.values(), strict=True)
        )
        tables["surveys"].append(key | {"units": units, "n_units": units.count("1")})
        tables["visits"] += [key | {"visit": i + 1} for i, unit in enumerate(units) if unit == "1"]
        tables["detections"] += [
            key | {"species": code, "unit_counts": list(row), "count": sum(filter(None, row))}
            for code, row in by_species.items()
        ]
    tables["sites"] = [{"site": site} for site in {site for site, _ in counts}]
    tables["species"] = [{"species": code} for code in {c for row in counts.values() for c in row}]
    return tables


def run_stage(name, jobs, **settings):
    """A stage's checked tables, for one region's job or a list. Later stages can read them."""
    jobs = sorted(jobs if isinstance(jobs, list) else [jobs], key=lambda job: job.region.code)
    method = load_method(name)
    checked = method.settings.model_validate(settings)
    context = Context(name=name, seed=jobs[0].seed, threads=jobs[0].threads)
    survey = Survey([job.region for job in jobs])
    survey = runner.run_stage(name, survey, checked, context)
    for job, region in zip(jobs, survey.regions, strict=True):
        job.region = region
        job.notes += [
            note
            for note in context.notes
            if note["region"] in (region.code, None) and note not in job.notes
        ]
    tables = survey.published()
    return {table.name: tables[table.name] for table in method.tables}
