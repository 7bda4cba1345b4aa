"""Runs a config of the manual in this process, and finds the charts that its report would have."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import detectflow
from pipeline_lib.config.load import load_config
from pipeline_lib.config.model import Config
from pipeline_lib.ingest.selection import Selection
from pipeline_lib.methods.frame.registry import load_topic
from pipeline_lib.report.blocks import Block, Chosen, Figure, Folded, Picker, Section
from pipeline_lib.report.results import Results

ROOT = Path(__file__).parents[2]

Choices = Mapping[str, Any]
"""The chosen value of each menu around a chart, by its field."""


@dataclass(frozen=True)
class Outcome:
    """What one stage or study of a config gave."""

    method: str
    result: detectflow.Result
    results: Results

    def figures(self) -> Iterator[tuple[Figure, Choices]]:
        """The charts of all its pages, each with the first choice of its menus."""
        return _figures(self._blocks(), {})

    def _blocks(self) -> Iterator[Block]:
        topic, results = load_topic(self.method), self.results
        if results.study:
            yield from topic.overview(results)
            return
        regions = list(results.region_names)
        for region in regions if len(regions) == 1 else [None, *regions]:
            for blocks in topic.answers(results, region).values():
                yield from blocks
            yield from topic.region(results, region) if region else topic.overview(results)
        for page in topic.pages(results):
            yield from page.blocks
        for blocks in topic.species(results).values():
            yield Picker("Region", "region", results.region_names, blocks)


def read_config(text: str) -> Config:
    with TemporaryDirectory() as folder, chdir(ROOT):
        file = Path(folder, "config.yaml")
        file.write_text(text, encoding="utf-8")
        return load_config([file])


def run_config(text: str) -> list[Outcome]:
    """Paths start from the checkout, which has the simulated files of a new analysis folder."""
    config = read_config(text).resolved()
    seed, ran = config["seed"], []
    with chdir(ROOT):
        survey = _read_survey(config) if config["source"] else None
        so_far: Any = survey
        for stage, settings in config["stages"].items():
            so_far = detectflow.run(stage, so_far, seed, **settings)
            ran.append((stage, so_far))
        for settings in config["studies"].values():
            method, data = settings.pop("method"), settings.pop("data", None)
            data = survey if settings.get("query") else data
            ran.append((method, detectflow.run(method, data, seed, **settings)))
    return [Outcome(method, result, result._results()) for method, result in ran]


def _read_survey(config: Mapping[str, Any]) -> detectflow.Survey:
    keys = config["source"] | {name: config[name] for name in Selection.model_fields}
    return detectflow.read_survey(keys.pop("path"), **keys)


def _figures(blocks: Iterable[Block], chosen: Choices) -> Iterator[tuple[Figure, Choices]]:
    for block in blocks:
        match block:
            case Figure():
                yield block, chosen
            case Picker() if block.options:
                yield from _figures(
                    block.blocks, {**chosen, block.field: next(iter(block.options))}
                )
            case Chosen() if list(chosen.values())[-1] in block.values:
                yield from _figures(block.blocks, chosen)
            case Section() | Folded():
                yield from _figures(block.blocks, chosen)
