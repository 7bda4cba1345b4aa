"""The keys of `format: camtrap_dp`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline_lib.ingest.cameras.settings import OccasionSettings
from pipeline_lib.settings import InputPaths


class CamtrapSettings(OccasionSettings):
    """A Camera Trap Data Package, of version 0.1.6 or 1. See docs/sources/camtrap_dp.md."""

    format: Literal["camtrap_dp"] = "camtrap_dp"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/camtrap")])
    """The package: its folder, its zip or its `datapackage.json`."""
    timestamp_issues: Literal["leave_out", "keep"] = "leave_out"
    """What to do with a deployment that is marked with `timestampIssues`."""
    session_group: str | Literal[False] | None = None
    """The key in `deploymentGroups` that gives the seasons, such as `season`; `false` for none. By
    default the key `season` or `session` is used, if a site has two of them in one year."""
    rounded_coordinates: Literal["apart", "one_site"] | None = None
    """Whether deployments that have no location name, and the same rounded coordinates, are one
    site. Without it they stay `apart`, which is reported."""
