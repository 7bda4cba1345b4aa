"""The settings of the abundance models."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline_lib.estimators.abundance.distance import KEYS
from pipeline_lib.estimators.abundance.double_observer import DoubleObserver
from pipeline_lib.estimators.abundance.n_mixture import MIXTURES
from pipeline_lib.estimators.abundance.removal import Removal
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.hierarchical.plan import Specification
from pipeline_lib.methods.family.settings import (
    AutoYears,
    FamilySettings,
    FormulaText,
    Kind,
    formulas_of,
)
from pipeline_lib.methods.family.tables import AVERAGE
from pipeline_lib.settings import Settings

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Metres = Annotated[float, Field(ge=0, allow_inf_nan=False)]

_DESIGN_KEYS = {
    "n_mixture": (),
    "removal": ("durations",),
    "double_observer": ("both",),
    "distance": ("transect", "breaks", "length", "truncate"),
}
"""The keys that say how the counts were made. Models are compared only if they agree in these."""
_MODEL_KEYS = {"n_mixture": ("mixture", "abundance"), "distance": ("key", "density")}


@dataclass(frozen=True)
class WithEffort(Specification):
    """A model that needs a column beside those of its formulas."""

    effort: dict[str, str] = field(default_factory=dict)
    """The column, under the part at whose level it has its values."""

    def columns(self, part: str, available: Iterable[str]) -> list[str]:
        known = list(available)
        own = [find_column(self.effort[part], known)] if part in self.effort else []
        return list(dict.fromkeys([*super().columns(part, known), *own]))


class AbundanceModel(Settings):
    """One model. A formula is written as in R and may use any column of the `sites` and `surveys`
    tables. Except in distance sampling, `detection` may also use those of `visits`, and `visit`."""

    type: Literal["n_mixture", "removal", "double_observer", "distance"] = "n_mixture"
    """What a site's visits are. `n_mixture`: repeated counts of the same animals. `removal`: passes
    or intervals, each with the animals not found before. `double_observer`: those found by A only,
    by B only and by both. `distance`: bands, unless each row is an animal with its `distance`."""
    abundance: FormulaText = "~ 1"
    """The log of the mean number at a site. For unequal plots, add `offset(log(area))`."""
    density: FormulaText = "~ 1"
    """Distance only, in place of `abundance`: the log of the number per hectare."""
    detection: FormulaText = "~ 1"
    """The logit of the chance of finding one animal: on a visit, in a pass, or by one observer
    (`~ observer` lets the two differ). For distance, the log of the curve's scale in metres."""
    mixture: Literal["poisson", "negbin", "zeroinfl_poisson"] = "poisson"
    """N-mixture only: how numbers vary among sites."""
    durations: Annotated[list[Positive], Field(min_length=2)] | str | None = None
    """Removal only: the length of each interval, such as `[3, 2, 5]`, or a column with each pass's
    effort. Detection is then per unit of that."""
    both: str | None = None
    """Double observer only: the visit that holds the animals found by both, if it is not the third
    or named such as `both` or `AB`."""
    transect: Literal["line", "point"] | None = None
    """Distance only, and needed there."""
    key: Literal["half_normal", "exponential", "hazard"] = "half_normal"
    """Distance only: the shape of the detection curve."""
    breaks: Annotated[list[Metres], Field(min_length=3, max_length=201)] | None = None
    """Distance only, and needed there: the edges of the bands in metres, such as `[0, 25, 50,
    100]`. A band includes its far edge."""
    length: Positive | str | None = None
    """Lines only, and needed there: the column with each line's length in metres, or one number."""
    truncate: bool = False
    """Distance only: leave out the animals of a list that lie outside the bands, which are
    otherwise an error."""

    @model_validator(mode="after")
    def _only_its_own_keys(self) -> Self:
        own = [*_MODEL_KEYS.get(self.type, ["abundance"]), "detection", *_DESIGN_KEYS[self.type]]
        for key, value in self.model_dump(exclude={"type"}, exclude_defaults=True).items():
            if key not in own and str(value).replace(" ", "") != "~1":
                raise ValueError(
                    f"a {self.type} model has no '{key}'. Change its type, or give only: "
                    f"{', '.join(own)}."
                )
        if self.type == "distance":
            self._check_transect()
        formulas_of(self.kind, self._texts)
        return self

    def _check_transect(self) -> None:
        if not (self.transect and self.breaks):
            raise ValueError(
                "a distance model needs `transect` (line or point) and `breaks`, the edges of the "
                "bands in metres, such as [0, 25, 50, 100]."
            )
        if any(near >= far for near, far in pairwise(self.breaks)):
            raise ValueError("each of the `breaks` must be larger than the one before.")
        if self.transect == "line" and self.length is None:
            raise ValueError("lines need `length`: the column with their lengths in metres.")
        if self.transect == "point" and self.length is not None:
            raise ValueError("points have no `length`. Remove it, or set `transect: line`.")

    @property
    def kind(self) -> Kind:
        kinds: dict[str, Kind] = {
            "n_mixture": MIXTURES[self.mixture],
            "removal": Removal,
            "double_observer": DoubleObserver,
            "distance": KEYS[self.key],
        }
        return kinds[self.type]

    @property
    def _texts(self) -> dict[str, str]:
        return {part: getattr(self, part, "~ 1") for part in self.kind.PARTS}

    @property
    def specification(self) -> Specification:
        columns = {"density": self.length, "detection": self.durations}
        effort = {part: name for part, name in columns.items() if isinstance(name, str)}
        return WithEffort(self.kind, formulas_of(self.kind, self._texts), effort=effort)

    @property
    def design(self) -> str:
        """The same for all models that see the same counts. Durations only explain the counts."""
        keys = [key for key in _DESIGN_KEYS[self.type] if key != "durations"]
        return repr([self.type, *(getattr(self, key) for key in keys)])


def default_models() -> dict[str, AbundanceModel]:
    return {"repeated": AbundanceModel()}


class AbundanceSettings(FamilySettings):
    """Numbers of animals of each species, allowing for those that were missed."""

    models: dict[str, AbundanceModel] = Field(default_factory=default_models, min_length=1)
    """The models, by names of your choice. Those of one type and design are compared and averaged.
    The default is a constant Poisson N-mixture."""
    site_years: AutoYears = "auto"
    """The years for which `abundance_sites` is written. `auto` means all of them up to 100,000
    rows a model and region, else the last year fitted. `[]` means none."""
    goodness_of_fit: bool = False
    """Whether the tests of fit, which are always made, take their P-values from a parametric
    bootstrap. It refits each model `replicates` times."""
    replicates: int = Field(1000, ge=10)
    """The replicates of that bootstrap."""

    @property
    def specifications(self) -> dict[str, Specification]:
        return {name: model.specification for name, model in self.models.items()}

    @property
    def compared(self) -> dict[str, list[str]]:
        by_design = defaultdict(list)
        for name, model in self.models.items():
            by_design[model.design].append(name)
        sets: dict[str, list[str]] = {}
        for names in by_design.values():
            average = f"{AVERAGE}_{names[0]}" if AVERAGE in sets else AVERAGE
            sets |= self.sets_among(names, average)
        return sets

    @model_validator(mode="after")
    def _names_apart_from_averages(self) -> Self:
        if taken := {f"{AVERAGE}_{name}" for name in self.models} & set(self.models):
            raise ValueError(f"the name '{min(taken)}' is kept for a model average. Rename it.")
        return self
