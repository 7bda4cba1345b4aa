"""The settings of the community occupancy model."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.estimators.community_occupancy.likelihood import CommunityModel
from pipeline_lib.estimators.hierarchical.plan import Specification
from pipeline_lib.methods.family.settings import (
    AutoYears,
    FormulaText,
    PointLists,
    SomeYears,
    Species,
    check_points,
    crossed,
    formulas_of,
)
from pipeline_lib.settings import Settings, listed


class CommunityOccupancySettings(Settings):
    """All species of a region and year in one occupancy model, in which rarely found species
    borrow from the rest. Formulas are those of `occupancy`, without smooth terms. Every
    coefficient varies among species."""

    occupancy: FormulaText = "~ 1"
    """The logit of occupancy."""
    detection: FormulaText = "~ 1"
    """The logit of detection on one visit. Add `(1 | site)` to let it differ among sites, as it
    usually does; without that, richness is a lower bound."""
    species: Species = "all"
    """`all` that the region's records list in any year, or a list of codes, names or groups."""
    unseen: Annotated[list[str], BeforeValidator(listed)] = Field(default_factory=list)
    """Further species that every visit looked for, but that the records do not list."""
    years: SomeYears = "all"
    """Each is fitted alone: `all`, a list, or `{from: 1990, to: 2000}`."""
    centre: bool = True
    """Whether to measure a covariate from its mean if that lies more than two SDs from zero.
    `false` takes the formulas as written, as unmarked does."""
    predict: PointLists = Field(default_factory=list)
    """Covariate values to predict for, such as `[{forest: [0, 50, 100], elevation: 800}]`. Every
    combination of the lists is predicted. By default each covariate runs through its range, with
    the others typical."""
    site_years: AutoYears = "auto"
    """The years for which `community_occupancy_sites` is written. `auto` means all of them up to
    100,000 rows a region, else the last year fitted. `[]` means none."""

    @property
    def specification(self) -> Specification:
        texts = {"occupancy": self.occupancy, "detection": self.detection}
        return Specification(CommunityModel, formulas_of(CommunityModel, texts))

    @property
    def has_site_effects(self) -> bool:
        return bool(self.specification.formulas["detection"].groupings)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        formulas = list(self.specification.formulas.values())
        for formula in formulas:
            if not (formula.intercept or formula.terms):
                raise ValueError(f"the formula '{formula.text}' has no term. Use '~ 1'.")
            if set(formula.groupings) - {("site",)}:
                raise ValueError("the only random intercept that it takes is (1 | site).")
        if self.specification.formulas["occupancy"].groupings:
            raise ValueError("`occupancy` takes no random intercept. Put it in `detection`.")
        check_points(crossed(self.predict), formulas)
        return self
