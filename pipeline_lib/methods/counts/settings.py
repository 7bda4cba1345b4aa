"""The config keys of `counts`."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pipeline_lib.estimators.counts.likelihood import FAMILIES
from pipeline_lib.estimators.formulas.design import parse_formula
from pipeline_lib.methods.common.regression.settings import (
    FormulaText,
    OneSidedFormula,
    is_constant,
    typed_by_name,
)
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import InputPath, Settings


class CountModelSettings(Settings):
    """One count model."""

    type: Literal[
        "poisson",
        "negbin",
        "hurdle_poisson",
        "hurdle_negbin",
        "zeroinfl_poisson",
        "zeroinfl_negbin",
    ] = "hurdle_poisson"
    """`hurdle_` models are two-part: presence, then abundance where present. `zeroinfl_` models
    mix sure zeros with counts that may be zero too. `negbin` allows for clumping. A model that is
    named after a type has that type."""
    count: FormulaText = "count ~ 1"
    """The column of counts, and the covariates of the log of their mean. Allow for effort with
    `+ offset(log(hours))`."""
    presence: OneSidedFormula = "~ 1"
    """The covariates of the logit of presence, in a two-part or zero-inflated model."""

    @model_validator(mode="after")
    def _presence_needs_two_parts(self) -> Self:
        if not FAMILIES[self.type].zeros and not is_constant(self.presence):
            raise ValueError(
                f"a {self.type} model has no presence part. Remove `presence`, or use the type "
                f"hurdle_{self.type} or zeroinfl_{self.type}."
            )
        return self


class CountsSettings(DataSettings):
    """Poisson, negative binomial, two-part and zero-inflated regression."""

    models: dict[str, CountModelSettings] = Field(
        {name: {} for name in FAMILIES}, validate_default=True, min_length=1
    )
    """The models to compare, by name. The default is all six types, without covariates."""
    predict: InputPath | None = None
    """A file of further sites to predict for, with a column for each covariate."""
    intervals: Literal["profile", "wald"] = "profile"
    """The coefficients' limits. `wald` (± 1.96 SE) is quicker when there are hundreds of them,
    and worse when few counts are above zero."""

    @field_validator("models", mode="before")
    @classmethod
    def _types_from_names(cls, models: Any) -> Any:
        return typed_by_name(models, FAMILIES)

    @model_validator(mode="after")
    def _one_response(self) -> Self:
        if len(self._responses()) > 1:
            raise ValueError(
                f"the models count different columns ({', '.join(self._responses())}), so they "
                "cannot be compared. Give each column a study of its own."
            )
        return self

    def _responses(self) -> list[str]:
        named = (parse_formula(model.count).response for model in self.models.values())
        return sorted({name for name in named if name})

    @property
    def response(self) -> str:
        return next(iter(self._responses()), "count")

    @property
    def formulas(self) -> list[str]:
        return [text for model in self.models.values() for text in (model.count, model.presence)]
