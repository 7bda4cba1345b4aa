"""Where the methods are listed. Each is a package of `methods`, and loads on first use."""

from importlib import import_module
from pathlib import Path
from typing import Any

from pipeline_lib.methods.frame.contract import Method

STAGES = (
    "population_trends",
    "combined_trends",
    "site_trends",
    "richness",
    "richness_curves",
    "diversity",
    "closed_models",
    "community_change",
    "dynamics",
    "comparisons",
    "two_group",
    "trend",
    "detection_patterns",
    "occupancy",
    "shared_occupancy",
    "community_occupancy",
    "abundance",
)

STUDIES = (
    "counts",
    "adaptive_cluster",
    "stratification",
    "rare_event",
    "extremes",
    "demography",
    "occupancy_design",
    "richness_simulation",
    "richness_frequencies",
    "dynamics_frequencies",
)


def module_of(method: str, part: str = "run") -> str:
    """`part` is `run`, `findings` or `report`."""
    return f"pipeline_lib.methods.{method}.{part}"


def load_method(name: str) -> Method[Any, Any]:
    return import_module(module_of(name)).METHOD


def load_topic(method: str) -> Any:
    """Its `Topic`. Naming that type here would make every fit depend on the report's code."""
    return import_module(module_of(method, "report")).TOPIC


def has_findings(method: str) -> bool:
    return (Path(__file__).parents[1] / method / "findings.py").is_file()
