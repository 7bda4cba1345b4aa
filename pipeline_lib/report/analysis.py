"""A published analysis as the pages see it: its tables, its config, and each part's topic."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pipeline_lib import layout
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.results import Results
from pipeline_lib.survey.about import About
from pipeline_lib.warehouse.database import connect, identifier, literal, study_schema
from pipeline_lib.warehouse.schema import REGION_SUMMARY


@dataclass(frozen=True)
class Analysis:
    provenance: Mapping[str, Any]
    package: Mapping[str, Any]
    stage_tables: Mapping[str, Sequence[str]]
    topic_of: Callable[[str], Topic]
    hidden: Collection[str] = ()
    """Tables that it is an error to read."""

    @classmethod
    def published(
        cls, stage_tables: Mapping[str, Sequence[str]], topic_of: Callable[[str], Topic]
    ) -> "Analysis":
        provenance, package = (
            json.loads(path.read_bytes()) for path in (layout.PROVENANCE, layout.DATAPACKAGE)
        )
        return cls(provenance, package, stage_tables, topic_of)

    @property
    def config(self) -> Mapping[str, Any]:
        return self.provenance["config"]

    @cached_property
    def topics(self) -> dict[str, Topic]:
        """By stage, in the order of their ranks."""
        topics = {stage: self.topic_of(stage) for stage in self.config["stages"]}
        return dict(sorted(topics.items(), key=lambda item: item[1].rank))

    @property
    def study_topics(self) -> dict[str, Topic]:
        return {
            name: self.topic_of(settings["method"])
            for name, settings in self.config["studies"].items()
        }

    @cached_property
    def of_species(self) -> "Analysis":
        """Without the tables and settings that species' pages have no use for. So those pages
        cannot depend on them, and are kept when only they change."""
        silent = [stage for stage, topic in self.topics.items() if topic.species is Topic.species]
        config = {**self.config, "stages": self.config["stages"] | dict.fromkeys(silent)}
        hidden = [table for stage in silent for table in self.stage_tables[stage]]
        hidden += [REGION_SUMMARY, "data_quality", "findings"]
        return replace(self, provenance={**self.provenance, "config": config}, hidden=hidden)

    def study_title(self, name: str) -> str:
        return self.config["studies"][name]["title"] or name

    @contextmanager
    def results(self, study: str | None = None) -> Iterator[Results]:
        # On one thread sums keep their order, so a page is the same bytes in every run.
        with connect(1, str(layout.DATABASE), read_only=True) as database:
            if study:
                database.execute(f"USE {identifier(study_schema(study))}")
            for table in self.hidden:
                refusal = literal(f"The table {table} is hidden from this page.")
                database.execute(f"CREATE TEMP VIEW {identifier(table)} AS SELECT error({refusal})")
            about = About(**self.provenance["about"])
            yield Results(database, self.config, about, self.config["studies"].get(study, {}))
