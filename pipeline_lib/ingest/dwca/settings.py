"""The keys of `format: dwca`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from pipeline_lib.ingest.adapters.settings import TaxaSettings
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.settings import InputPaths


class DwcaSettings(TaxaSettings):
    """Sampling events in a Darwin Core Archive. See docs/sources/dwca.md."""

    format: Literal["dwca"] = "dwca"
    """Chooses this reader."""
    path: InputPaths = Field(default_factory=lambda: [Path("raw/dwca.zip")])
    """The archive: its zip or folder, or loose tables with the terms as headers."""
    unit: Names = Field(default_factory=list)
    """Which events are the visits: an `eventType`, or `level 1` for those without a parent,
    `level 2` for their children, and so on. Needed only where the archive leaves it open."""
    site: str | None = None
    """What names the site: a term such as `locality`, or a kind of event as under `unit`. Without
    it, `locationID`, or else the `coordinates`."""
    region: str | None = None
    """A term, such as `stateProvince`, whose values are analysed apart."""
    protocols: Literal["all"] | Names | None = None
    """The values of `samplingProtocol` to keep. Needed only if one of them never has a find."""
    complete_lists: bool | None = None
    """Whether every taxon found was written down, so that one without a row is a zero. Without
    it, the Humboldt extension decides; where that is silent, it is assumed, and reported."""
    unknown_events: Literal["leave_out"] | None = None
    """Leaves out the occurrences of events that are not listed. It is needed where such a name
    looks like a misspelling of a listed one."""
    inclusive_counts: bool | None = None
    """Whether the row of a whole species holds the rows of its sexes, stages and subspecies.
    Without it, the Humboldt extension decides; where that is silent, rows are added."""
    empty_events: Literal["zeros", "leave_out"] | Names | None = None
    """What a visit without any occurrence is: `zeros` for every taxon, or no survey at all
    (`leave_out`). A list leaves out those whose `eventID` holds such a word: `[ctd, secchi]`."""
    year_starts: int | None = Field(None, ge=1, le=12)
    """The month in which a year starts. With 7, January 2021 is in the year 2020."""
