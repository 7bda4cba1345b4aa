"""The config block of an adaptive cluster sampling study."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import Settings, listed

MAX_QUADRATS = 10**12

Neighbours = Literal[4, 8]
Wholes = Annotated[list[PositiveInt], BeforeValidator(listed), Field(min_length=1)]


class Columns(Settings):
    """The headers in your table, where they differ from these names."""

    count: str = "count"
    """Individuals in the network or quadrat. A map without it has a row for each individual."""
    quadrats: str = "quadrats"
    """In a table of networks: the network's quadrats, without its edge."""
    hits: str = "hits"
    """In a table of networks: the initial quadrats that fell in the network."""
    x: str = "x"
    """In a table of quadrats or a map: the first coordinate."""
    y: str = "y"
    """In a table of quadrats or a map: the second coordinate."""
    initial: str = "initial"
    """In a table of quadrats: 1 or yes for a quadrat of the initial sample, else 0 or no."""


class Simulation(Settings):
    """The designs to try on a mapped population: every combination of the lists."""

    x: tuple[float, float] | None = None
    """Where the plot starts and ends (the end excluded). By default, the span of the records."""
    y: tuple[float, float] | None = None
    """The same for the second coordinate."""
    quadrat_sides: Annotated[list[PositiveFloat], BeforeValidator(listed)] = Field(
        default_factory=lambda: [1.0], min_length=1
    )
    """Sides of square quadrats, in the unit of the coordinates."""
    initial: Wholes | None = None
    """Numbers of initial quadrats. By default 2, 5, 10 and 20% of the plot."""
    thresholds: Wholes | None = None
    """Counts that make a quadrat's neighbours be searched. By default the study's `threshold`."""
    neighbours: Annotated[list[Neighbours], BeforeValidator(listed)] | None = None
    """4, 8 or both. By default the study's `neighbours`."""
    replicates: int = Field(2000, ge=10, le=1_000_000)
    """Samples simulated for each design; 2000 measures coverage to about one point."""

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        for name, span in (("x", self.x), ("y", self.y)):
            if span and span[0] >= span[1]:
                raise ValueError(f"'{name}' does not end after it starts. Give [start, end].")
        return self


class AdaptiveClusterSettings(DataSettings):
    """A plot's population from an adaptive cluster sample: a table of networks or of quadrats."""

    quadrats: int | None = Field(None, ge=1, le=MAX_QUADRATS)
    """The number of quadrats that the whole plot holds. Needed unless you simulate."""
    initial: int | None = Field(None, ge=1)
    """Quadrats in the initial random sample, empty ones included. A table of quadrats that lists
    them all needs no such number."""
    life_stages: Names = Field(default_factory=list)
    """Columns that split the count, such as seedlings. Each gets estimates of its own."""
    quadrat_area: float | None = Field(None, gt=0)
    """A quadrat's area, in the unit that you want for density. By default `quadrat_side`²."""
    quadrat_side: float = Field(1.0, gt=0)
    """The distance between the coordinates of adjacent quadrats."""
    threshold: int = Field(1, ge=1)
    """The count at which the field crew searched a quadrat's neighbours."""
    neighbours: Neighbours = 4
    """Whether they searched the 4 quadrats at its sides, or the 8 around it."""
    columns: Columns = Columns()
    """The headers in your table."""
    simulate: Simulation | None = None
    """Give this block, even as `{}`, if the data map a whole population, to compare designs."""

    @field_validator("life_stages")
    @classmethod
    def _each_once(cls, names: list[str]) -> list[str]:
        return list(dict.fromkeys(names))

    @model_validator(mode="after")
    def _sample_fits_the_plot(self) -> Self:
        if self.initial and self.quadrats and self.initial > self.quadrats:
            raise ValueError(
                f"'initial' ({self.initial}) exceeds 'quadrats' ({self.quadrats}). "
                "'quadrats' counts the whole plot, and 'initial' the random sample of it."
            )
        return self
