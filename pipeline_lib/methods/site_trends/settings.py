"""The config keys of `site_trends`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.estimators.site_trends.power import MAX_YEARS, MIN_YEARS
from pipeline_lib.methods.common.counts.settings import CountSettings, SiteTable
from pipeline_lib.methods.common.trends.settings import Names, Period
from pipeline_lib.settings import Settings, listed


def _as_written(value: Any) -> Any:
    """YAML reads `no` and `false` as a truth value, which a class is called by its name."""
    return str(value).lower() if isinstance(value, bool) else value


def _default_if_true(block: Any) -> Any:
    return {} if block is True else block


ClassName = Annotated[str, BeforeValidator(_as_written)]
Horizon = Annotated[int, Field(ge=MIN_YEARS, le=MAX_YEARS)]


class Comparison(Settings):
    """Whether trends differ between classes of sites, or along a number. A column's name alone may
    stand for this block."""

    by: str
    """A column of the sites or of `site_table`, or `latitude` or `longitude`. Text, or a number
    with two values, gives classes. Any other number gives the effect of one unit more."""
    start: int | None = Field(None, alias="from")
    """The first year after the management began. The comparison is then of the change from before
    to after, and not of yearly trends."""
    split: float | Literal["median"] | None = None
    """Makes two classes of a number: the sites above this value, against the others."""
    against: ClassName | None = None
    """The class with which each other one is compared. By default one with a name such as `control`
    or `no`, or else the first in order. With it, numbers are read as classes."""
    blank: ClassName | None = None
    """The class of the sites that have no value. By default they are left out."""
    allow_for_space: Literal["auto"] | bool = "auto"
    """Whether a difference must be more than a chance pattern in space would give, as matters where
    managed sites lie together. `auto` is `true`, unless `by` is itself a coordinate."""

    @model_validator(mode="before")
    @classmethod
    def _column_alone(cls, block: Any) -> Any:
        return {"by": block} if isinstance(block, str) else block

    @model_validator(mode="after")
    def _split_makes_its_own_classes(self) -> Self:
        if self.split is not None and (self.against or self.blank):
            raise ValueError(
                "has `split`, which names its own classes. Drop `against` and `blank`."
            )
        return self


class Power(Settings):
    """The decline that the survey should be able to show."""

    decline: float = Field(3, ge=0.1, le=50)
    """In per cent a year."""
    years: Annotated[list[Horizon], BeforeValidator(listed), Field(min_length=1)] = Field(
        default=[10, 20]
    )
    """The lengths of survey, in years, for which to give the power."""
    target: float = Field(0.8, ge=0.5, le=0.99)
    """The power to aim for: the chance of detecting the decline."""


class SiteTrendSettings(CountSettings):
    """Each site's trend, comparisons of classes of sites, and the survey's power."""

    species: Literal["all"] | Names = "all"
    """`all`, or a list of codes, names or groups."""
    period: Period | None = None
    """The first and the last year, such as `[2000, 2019]`. By default the whole record."""
    compare: dict[str, Comparison] = Field(default_factory=dict)
    """The comparisons, by names of your choice."""
    power: Annotated[Power | Literal[False], BeforeValidator(_default_if_true)] = Power()
    """The decline for which to work out the survey's power. `false` skips the analysis of power."""
    site_table: SiteTable | None = None
    """A file with more columns of the sites, for `compare` and `coordinates`."""
    coordinates: Literal["auto"] | tuple[str, str] | None = "auto"
    """The two columns of the sites' places, east and then north. `auto` takes `longitude` and
    `latitude`, or else `easting` and `northing`, or `x` and `y`; `null` takes none."""
