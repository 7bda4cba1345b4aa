"""The config keys of the study `extremes`."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pipeline_lib.methods.common.regression.settings import (
    OneSidedFormula,
    is_constant,
    typed_by_name,
)
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import Settings, listed

Periods = Annotated[list[Annotated[float, Field(gt=1)]], BeforeValidator(listed)]


def _columns_or_length(block: Any) -> Any:
    if isinstance(block, int) and block < 1:
        raise ValueError(f"a block cannot have {block} rows. Give its length, such as 365.")
    return block if block is None or isinstance(block, int) else listed(block)


class ExtremeModelSettings(Settings):
    """One extreme value model."""

    type: Literal["gev", "gp", "point_process"] = "gev"
    """`gev` fits each block's extreme. `gp` fits all peaks beyond a threshold, which uses more of
    the data. `point_process` fits their rate too, and so suits seasons and trends. A model that is
    named after a type has that type."""
    location: OneSidedFormula = "~ 1"
    """The covariates of the location. A `gp` has none."""
    scale: OneSidedFormula = "~ 1"
    """The covariates of the logarithm of the scale."""
    shape: OneSidedFormula = "~ 1"
    """The covariates of the shape, which needs much data. `"~ 0"` fixes it at zero, for the Gumbel
    or the exponential distribution."""
    block: Annotated[int | list[str] | None, BeforeValidator(_columns_or_length)] = None
    """For a `gev` on a raw series: the column or columns that name the blocks (a date stands for
    its year), or a number of rows. Left out, each row is already a block's extreme."""
    min_coverage: float = Field(0.8, ge=0, le=1)
    """A block with less than this share of a full block's values is dropped, because its
    extreme may have been missed."""
    threshold: float | None = None
    """Values beyond it are peaks. Choose it from the report's threshold plots; left out, it is
    the value that 5% of the rows pass."""
    per_year: float | None = Field(None, gt=0)
    """The rows in a year without gaps, for `gp` and `point_process`. Left out, it is counted from
    the dates or from a column `year`; without either, 365.25 is assumed and flagged."""
    decluster: int = Field(0, ge=0)
    """Keeps only the extreme of each spell beyond the threshold. A spell ends after this many
    time steps without a peak; 0 keeps every peak."""

    @model_validator(mode="after")
    def _keys_suit_the_type(self) -> Self:
        if self.type == "gev":
            for key in ("threshold", "per_year", "decluster"):
                if getattr(self, key) != type(self).model_fields[key].default:
                    raise ValueError(
                        f"a gev model takes no `{key}`. Use the type gp or point_process, or "
                        "remove the key; `block` takes maxima from a raw series."
                    )
        elif self.block is not None:
            raise ValueError(f"a {self.type} model takes no `block`. Remove it, or use a gev.")
        if self.type == "gp" and not is_constant(self.location):
            raise ValueError("a gp has no location. Use `scale`, or the type point_process.")
        return self

    @property
    def formulas(self) -> dict[str, str]:
        location = "~ 0" if self.type == "gp" else self.location
        return {"location": location, "scale": self.scale, "shape": self.shape}


class ExtremesSettings(DataSettings):
    """Extreme value models and return levels."""

    value: str = "value"
    """The column of measurements."""
    time: str | None = None
    """A column of dates or numbers that orders the series. By default `date` or `year`, if there
    is one; otherwise the rows are taken to be in order."""
    minima: bool = False
    """Whether the low extremes are wanted. Thresholds and results keep the data's own sign."""
    return_periods: Periods = Field([10.0, 100.0], min_length=1)
    """In years; for a `gev`, in blocks."""
    at: dict[str, dict[str, bool | float | datetime.date | str]] = Field({})
    """Named values of the covariates at which to give return levels too, such as
    `{today: {year: 2025}}`. Use it with a trend: the plain levels are for the whole record."""
    models: dict[str, ExtremeModelSettings] = Field(
        {"gev": {}}, validate_default=True, min_length=1
    )
    """The models to fit, by name."""

    @field_validator("models", mode="before")
    @classmethod
    def _types_from_names(cls, models: Any) -> Any:
        return typed_by_name(models, ("gev", "gp", "point_process"))

    @property
    def formulas(self) -> list[str]:
        return [text for model in self.models.values() for text in model.formulas.values()]
