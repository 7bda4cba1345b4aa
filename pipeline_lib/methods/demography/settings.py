"""The config block of a demography study."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from pipeline_lib.estimators.demography.expressions import parse
from pipeline_lib.ingest.sheets.options import Names
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import Settings, listed

MAX_STAGES = 200

Correlation = Annotated[float, Field(ge=-1, le=1)]
Years = Annotated[int, Field(ge=2, le=200)]
Individuals = Annotated[int, Field(ge=2, le=1_000_000)]


class Columns(Settings):
    """The headers in your table, where they differ from these names."""

    rate: str = "rate"
    """The rate's name, as `matrix` has it."""
    kind: str = "kind"
    """`probability` (or survival, growth) or `fecundity`. Without it, see `fecundities`."""
    mean: str = "mean"
    """In a table of vital rates: the mean over years."""
    variance: str = "variance"
    """In a table of vital rates: the variance between years. A column `sd` serves too."""
    year: str = "year"
    """In yearly counts and matrices: the year. A column `period` or `matrix` serves too."""
    individuals: str = "individuals"
    """In yearly counts: the individuals followed. A column `start` serves too."""
    count: str = "count"
    """In yearly counts: those that survived or grew, or their offspring."""
    to: str = "to"
    """In yearly matrices: the element's row, from 1."""
    origin: str = Field("from", alias="from")
    """In yearly matrices: the element's column, from 1."""
    value: str = "value"
    """In yearly matrices: the element. Elements that are left out are zero."""


class Sampled(Settings):
    """The field study behind a table of vital rates."""

    years: Years | None = None
    """The years over which the rates were measured. Without it, growth has no interval."""
    individuals: Individuals | None = None
    """The individuals followed for each rate in each year. By default, very many."""


class FieldStudies(Settings):
    """Field studies to simulate from the rates: every combination of the lists."""

    years: Annotated[list[Years], BeforeValidator(listed)] = Field([3, 5, 10], min_length=1)
    """Lengths of study."""
    individuals: Annotated[list[Individuals], BeforeValidator(listed)] = Field(
        [10, 20, 40], min_length=1
    )
    """Individuals followed for each rate in each year."""
    replicates: int = Field(500, ge=10, le=20_000)
    """Studies simulated for each combination."""
    margin: float = Field(0.05, gt=0)
    """The precision to aim for in the log of the growth rate; 0.05 is about ±5% a year."""


class DemographySettings(DataSettings):
    """Growth of a matrix model, from vital rates, yearly counts or yearly matrices."""

    matrix: list[list[str]] | None = Field(None, min_length=1, max_length=MAX_STAGES)
    """The rows of the projection matrix, as arithmetic in the rates: numbers, names, + - * / ^
    and brackets. Yearly matrices need none; yearly counts without one give the rates only."""
    life_stages: Names = Field(default_factory=list)
    """Names for the matrix's stages, in order."""
    fecundities: Names = Field(default_factory=list)
    """The rates that count offspring, where no column `kind` says so. Others are probabilities."""
    clonal: bool = False
    """Whether offspring can enter their parent's stage or a later one. If not, a column that adds
    up to more than 1 from the diagonal down is refused as a survival rate above 1."""
    correlation: Correlation | None = None
    """The correlation between years of every pair of rates. By default 0, or what the yearly
    counts show."""
    correlations: list[tuple[str, str, Correlation]] = Field(default_factory=list)
    """Pairs that differ from that, such as `[s1, s2, 0.8]`; `*` stands for any text."""
    sampled: Sampled = Sampled()
    """For a table of vital rates, what they were measured on. It gives growth its interval."""
    simulated_years: int = Field(20_000, ge=1000, le=10_000_000)
    """Years simulated for the stochastic growth rate. Four times as many halve its error."""
    design: FieldStudies | None = None
    """Give this block, even as `{}`, to find how many years and individuals are enough."""
    columns: Columns = Columns()
    """The headers in your table of counts, rates or matrices."""

    @field_validator("matrix")
    @classmethod
    def _square_arithmetic(cls, rows: list[list[str]] | None) -> list[list[str]] | None:
        for row, texts in enumerate(rows or (), start=1):
            if len(texts) != len(rows or ()):
                raise ValueError(
                    f"row {row} has {len(texts)} elements, but there are {len(rows or ())} rows. "
                    "Make the matrix square, with 0 where there is no transition."
                )
            for column, text in enumerate(texts, start=1):
                try:
                    parse(text)
                except ValueError as fault:
                    raise ValueError(
                        f"row {row}, column {column}, {shown(text)}, cannot be read: {fault}. Use "
                        "numbers, + - * / ^, brackets, and names of letters, digits and _."
                    ) from None
        return rows
