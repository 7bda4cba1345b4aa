"""The settings of the abundance models."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from pipeline_lib.estimators.abundance.catalogue import MODELS
from pipeline_lib.estimators.abundance.distance import KEYS
from pipeline_lib.estimators.abundance.model import Cells, CountModel
from pipeline_lib.estimators.abundance.n_mixture import MIXTURES
from pipeline_lib.estimators.formulas.design import find_column
from pipeline_lib.estimators.hierarchical.plan import Specification
from pipeline_lib.methods.family.settings import (
    AutoYears,
    FamilySettings,
    FormulaText,
    formulas_of,
)
from pipeline_lib.methods.family.tables import AVERAGE
from pipeline_lib.settings import Settings

if TYPE_CHECKING:
    TypeName = str
else:
    TypeName = Literal[tuple(MODELS)]
Kind = type[CountModel]  # `type` is a key inside the settings
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Distance = Annotated[float, Field(ge=0, allow_inf_nan=False)]

_DESIGN_KEYS = {
    "n_mixture": (),
    "removal": ("durations", "numbers", "site_area"),
    "double_observer": ("both",),
    "distance": ("transect", "breaks", "length", "sides", "truncate", "truncate_at"),
}
"""The keys that say how the counts were made. Models are compared only if they agree in these."""
_MODEL_KEYS = {
    "n_mixture": ("mixture", "abundance"),
    "distance": ("key", "density", "encounter_variance", "variance_of"),
}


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

    type: TypeName = "n_mixture"
    """What a site's visits are. `n_mixture`: repeated counts of the same animals. `removal`: passes
    or intervals, each with the animals not found before. `double_observer`: those found by A only,
    by B only and by both. `distance`: lines or points, with the distance of each animal or with
    counts by band."""
    abundance: FormulaText = "~ 1"
    """The log of the mean number at a site. For unequal plots, add `offset(log(area))`."""
    density: FormulaText = "~ 1"
    """Distance with `breaks` only, in place of `abundance`: the log of the number per hectare."""
    detection: FormulaText = "~ 1"
    """The logit of the chance of finding one animal: on a visit, in a pass, or by one observer
    (`~ observer` lets the two differ). For distance, the log of the curve's scale; without
    `breaks` it may use `size` and any column that describes the single find."""
    mixture: Literal["poisson", "negbin", "zeroinfl_poisson"] = "poisson"
    """N-mixture only: how numbers vary among sites."""
    durations: Annotated[list[Positive], Field(min_length=2)] | str | None = None
    """Removal only: the length of each interval, such as `[3, 2, 5]`, or a column with each pass's
    effort. Detection is then per unit of that."""
    numbers: Literal["poisson", "by_site"] = "poisson"
    """Removal only. `by_site`: each site has its own number, and its detection is drawn towards the
    other sites'. Take it for electrofishing and trapping. `poisson`: numbers vary about a mean that
    `abundance` explains, which suits point counts."""
    site_area: str | None = None
    """With `numbers: by_site`: the column with each site's area, for densities. Its unit is the
    source's `measured_in.area`."""
    both: str | None = None
    """Double observer only: the visit that holds the animals found by both, if it is not the third
    or named such as `both` or `AB`."""
    transect: Literal["line", "point"] | None = None
    """Distance only. By default, what the unit of the source's `measured_in.effort` implies."""
    key: Literal["half_normal", "exponential", "hazard"] | None = None
    """Distance only: the shape of the detection curve. By default the half-normal and the hazard
    are both fitted, and AIC chooses; with `breaks`, the default is the half-normal."""
    truncate_at: Positive | tuple[Distance, Positive] | None = None
    """Distance without `breaks`: leave out the finds beyond this distance, or outside `[left,
    right]`, in the file's unit. By default a round distance is chosen for each species and year,
    which leaves out up to 5% of the finds on lines and 10% at points."""
    breaks: Annotated[list[Distance], Field(min_length=3, max_length=201)] | None = None
    """Distance only: the edges of bands, such as `[0, 25, 50, 100]`, in the unit of the source's
    `measured_in.distance` or else in metres. A band includes its far edge. Without them the exact
    distances are used."""
    length: Positive | str | None = None
    """Lines only: the column with each line's length, or one number, in the unit of the source's
    `measured_in.effort` or else in metres. By default the source's `columns.effort`."""
    sides: Literal[1, 2] = 2
    """Lines only: 1 if only one side was searched."""
    truncate: bool = False
    """With `breaks`: leave out the animals of a list that lie outside the bands, which are
    otherwise an error."""
    encounter_variance: Literal["R2", "P2", "P3"] | None = None
    """Distance only: the estimator of the encounter rate's variance (Fewster et al. 2009). By
    default `R2` on lines and `P2` at points; `P3` weights points by their visits."""
    variance_of: Literal["estimates", "counts"] = "estimates"
    """Distance without `breaks`: whether the variance of the encounter rate comes from each line's
    estimated number of animals or, as in older versions of Distance, from its count of groups."""

    @model_validator(mode="after")
    def _only_its_own_keys(self) -> Self:
        own = [*_MODEL_KEYS.get(self.type, ["abundance"]), "detection", *_DESIGN_KEYS[self.cells]]
        for key, value in self.model_dump(exclude={"type"}, exclude_defaults=True).items():
            # Stored configs spell out the `key` that was once the default of every type.
            if key not in own and str(value).replace(" ", "") not in ("~1", "half_normal"):
                raise ValueError(
                    f"a {self.type} model has no '{key}'. Change its type, or give only: "
                    f"{', '.join(own)}."
                )
        if self.type == "distance":
            self._check_distances()
        if self.by_site and self.type != "removal":
            raise ValueError("`numbers: by_site` needs `type: removal`.")
        if self.cells == "removal":
            self._check_removal()
        formulas = formulas_of(self.kind, self._texts)
        if self.exact and formulas["detection"].smooths:
            raise ValueError("exact distances take no smooth term. Write a curve as poly(x, 2).")
        return self

    def _check_distances(self) -> None:
        if self.transect == "point" and (self.length is not None or self.sides == 1):
            key = "sides" if self.length is None else "length"
            raise ValueError(f"points have no `{key}`. Remove it, or set `transect: line`.")
        if self.breaks:
            if any(near >= far for near, far in pairwise(self.breaks)):
                raise ValueError("each of the `breaks` must be larger than the one before.")
            if self.truncate_at or self.variance_of != "estimates":
                key = "truncate_at" if self.truncate_at else "variance_of"
                raise ValueError(f"`{key}` is for exact distances. Remove it, or the `breaks`.")
        elif self.truncate:
            raise ValueError(
                "without `breaks`, give the distance itself, as in `truncate_at: 100`."
            )
        elif not _is_constant(self.density):
            raise ValueError(
                "a formula of `density` needs `breaks`. For a density in each habitat from exact "
                "distances, name that column as the source's `columns.stratum`."
            )
        elif self.truncation and self.truncation[0] >= self.truncation[1]:
            raise ValueError("`truncate_at` must give the nearer distance first, as in [5, 100].")

    def _check_removal(self) -> None:
        if self.by_site and not (_is_constant(self.abundance) and _is_constant(self.detection)):
            raise ValueError(
                "with `numbers: by_site` each site has its own number and detection, so there is "
                "no formula. Remove it, or set `numbers: poisson`."
            )
        if self.site_area and not self.by_site:
            raise ValueError(
                "`site_area` needs `numbers: by_site`. In the Poisson model, write "
                f'`abundance: "~ offset(log({self.site_area}))"`.'
            )

    @property
    def by_site(self) -> bool:
        return self.numbers == "by_site"

    @property
    def exact(self) -> bool:
        """Whether it is a model of exact distances."""
        return self.type == "distance" and not self.breaks

    @property
    def truncation(self) -> tuple[float, float] | None:
        return (0, self.truncate_at) if isinstance(self.truncate_at, float) else self.truncate_at

    @property
    def kind(self) -> Kind:
        if self.type == "n_mixture":
            return MIXTURES[self.mixture]
        return KEYS[self.key or "half_normal"] if self.type == "distance" else MODELS[self.type]

    @property
    def cells(self) -> Cells:
        return MODELS[self.type].CELLS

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
        keys = [key for key in _DESIGN_KEYS[self.cells] if key != "durations"]
        return repr([self.cells, *(getattr(self, key) for key in keys)])


def _is_constant(formula: str) -> bool:
    return formula.replace(" ", "").removeprefix("~") == "1"


def default_models() -> dict[str, AbundanceModel]:
    return {"repeated": AbundanceModel()}


class AbundanceSettings(FamilySettings):
    """Numbers of animals of each species, allowing for those that were missed."""

    models: dict[str, AbundanceModel] = Field(default_factory=default_models, min_length=1)
    """The models, by names of your choice. Models of the same type and the same counts are compared
    and averaged, except with `numbers: by_site`. The default is a constant Poisson N-mixture."""
    site_years: AutoYears = "auto"
    """The years for which `abundance_sites` is written. `auto` means all of them up to 100,000
    rows a model and region, else the last year fitted. `[]` means none."""
    goodness_of_fit: bool = False
    """Whether the tests of fit, which are always made, take their P-values from a parametric
    bootstrap. It refits each model `replicates` times. Exact distances and `numbers: by_site` have
    no bootstrap."""
    replicates: int = Field(1000, ge=10)
    """The replicates of that bootstrap."""

    @property
    def specifications(self) -> dict[str, Specification]:
        return {name: model.specification for name, model in self.models.items()}

    @property
    def compared(self) -> dict[str, list[str]]:
        by_design = defaultdict(list)
        for name, model in self.models.items():
            by_design[name if model.by_site else model.design].append(name)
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
