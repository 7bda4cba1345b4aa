"""The config keys of `detection_patterns`."""

from typing import Self

from pydantic import model_validator

from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.settings import InputPath, Settings, Years


class DetectionPatternsSettings(Settings):
    """How the chosen model, detectability and richness vary between regions and years."""

    years: Years = "all"
    """The years to compare: a list such as `[1970, 1990]`, or `{from: 1990, to: 1995}`. A few
    years in which every region was surveyed let the interactions be tested."""
    covariate: str | None = None
    """A third variable, such as the observer's ability: a column of `sites` or `surveys` (for the
    BBS, say `first_year` or `stratum`), or of `covariate_file`."""
    covariate_file: InputPath | None = None
    """A table with the covariate, and one or more of the columns `region`, `site`, `year` and
    `observer` to match it by."""
    covariate_as_factor: bool = False
    """Treats a covariate that is written in numbers, such as a rank, as categories. Otherwise
    numbers get a slope."""
    read: ReadOptions = ReadOptions()
    """How to read `covariate_file`, where that cannot be told from the file."""

    @model_validator(mode="after")
    def _covariate_is_named(self) -> Self:
        if self.covariate_file and not self.covariate:
            raise ValueError("'covariate_file' is given alone. Name its column in 'covariate'.")
        return self
