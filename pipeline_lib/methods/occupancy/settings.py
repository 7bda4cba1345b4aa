"""The settings of the occupancy models."""

from typing import Literal, Self

from pydantic import Field, model_validator

from pipeline_lib.estimators.hierarchical.plan import Specification
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.family.settings import AutoYears, FamilySettings
from pipeline_lib.methods.family.tables import (
    AVERAGE,
    CERTAIN_AVERAGE,
    DYNAMIC_AVERAGE,
    STACKED_AVERAGE,
)
from pipeline_lib.settings import Settings


def default_models() -> dict[str, ModelSettings]:
    return {"constant": ModelSettings(), "dynamic": ModelSettings(type="dynamic")}


class CrossValidation(Settings):
    """Each model is fitted without some of the sites, and scored by how well it predicts them."""

    folds: int = Field(5, ge=2, le=100)
    """The number of parts into which the sites are divided; each is left out once."""
    by: Literal["random", "blocks"] = "random"
    """`random` deals the sites out in turn, and tests the filling of gaps among them. `blocks`
    cuts the map into strips, and tests prediction beyond them."""


class OccupancySettings(FamilySettings):
    """Occupancy of each species, allowing for visits that missed it."""

    models: dict[str, ModelSettings] = Field(default_factory=default_models, min_length=1)
    """The models, by names of your choice. The default is a constant single-season model and,
    with several years, a constant dynamic one."""
    site_years: AutoYears = "auto"
    """The years for which `occupancy_sites` is written. `auto` means all of them up to 100,000
    rows a model and region, else the last year fitted. `[]` means none."""
    goodness_of_fit: bool = False
    """Whether to run MacKenzie and Bailey's test. It refits each model `replicates` times, so
    list the species and years that you need."""
    replicates: int = Field(1000, ge=10)
    """The bootstrap replicates of that test."""
    cross_validation: CrossValidation | None = None
    """Whether to compare the models by cross-validation, such as `{folds: 5, by: blocks}`."""

    @property
    def specifications(self) -> dict[str, Specification]:
        return {name: model.specification for name, model in self.models.items()}

    @property
    def compared(self) -> dict[str, list[str]]:
        """The models with certain records come first, since they use more of the records."""
        sets: dict[str, list[str]] = {}
        for average in (CERTAIN_AVERAGE, AVERAGE, STACKED_AVERAGE, DYNAMIC_AVERAGE):
            names = [name for name, model in self.models.items() if model.average == average]
            sets |= self.sets_among(names, average)
        return sets

    @model_validator(mode="after")
    def _one_kind_of_certainty(self) -> Self:
        certain = [model for model in self.models.values() if model.certain_records]
        seen = {(m.certain_records, m.confirmable, m.confirmable or m.error_free) for m in certain}
        if len(seen) > 1:
            raise ValueError(
                "the models with certain records would see different data, which AIC cannot "
                "compare. Give them all the same `certain` and `confirmable`."
            )
        return self

    @property
    def has_default_models(self) -> bool:
        return self.model_dump()["models"] == OccupancySettings().model_dump()["models"]
