"""What a stage hands on besides its findings: to the workbook, to GIS and to `compare_with`.

A stage's `extracts.py` may define any of these functions of `results`:

- `species_values` yields a `SpeciesValues` for each species and area. Without it, the workbook's
  sheet of species takes the stage's findings.
- `site_values` returns an Arrow table: `region`, `site`, `species`, an estimate, and columns
  that describe it, whose names start with the estimate's.
- `watch_calls` yields a `WatchCall` for each species that could be on a watch list. Its results
  may be those of an earlier release.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from pipeline_lib.methods.frame import registry
from pipeline_lib.report.results import Results
from pipeline_lib.warehouse.schema import Column


@dataclass(frozen=True)
class SpeciesValues:
    region: str | None
    region_set: str | None
    species: str
    cells: Mapping[Column, Any]


@dataclass(frozen=True)
class WatchCall:
    region: str | None
    area: str | None
    """A set of regions, or a management unit."""
    species: str
    year_from: int
    year_to: int
    threshold: float
    """The decline in question, in per cent."""
    chance: float | None
    is_listed: bool


def extract_of(stage: str, name: str) -> Callable[[Results], Any] | None:
    module = registry.module_of(stage, "extracts")
    return getattr(import_module(module), name, None) if find_spec(module) else None
