"""The settings of the occupancy models."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.formulas.design import (
    Formula,
    checked_formula,
    parse_condition,
    parse_formula,
)
from pipeline_lib.estimators.hierarchical.groupings import nested_and_crossed
from pipeline_lib.estimators.hierarchical.inference import Profiling
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.hierarchical.plan import Plan, Specification
from pipeline_lib.estimators.occupancy.catalogue import MODELS
from pipeline_lib.estimators.occupancy.false_positive import CertainDetections
from pipeline_lib.methods.occupancy.tables import AVERAGE, CERTAIN_AVERAGE, DYNAMIC_AVERAGE
from pipeline_lib.settings import Settings, YearRange, listed

MAX_PROFILED = 15  # parameters; the profiles of a larger model take minutes


def _one_sided(text: str) -> str:
    if parse_formula(checked_formula(text, random=True), random=True).response:
        raise ValueError(f"the formula '{text}' has something before its '~'. Remove that.")
    return text


def _condition(text: str) -> str:
    try:
        parse_condition(text)
    except InputError as error:
        raise ValueError(f"{error.cause} {error.remedy}") from None
    return text


def formulas_of(kind: type[Model], texts: Mapping[str, str]) -> dict[str, Formula]:
    """For a settings validator: raises ValueError on random intercepts that the kind cannot fit."""
    formulas = {part: parse_formula(texts[part], random=True) for part in kind.PARTS}
    for part, formula in formulas.items():
        if formula.groupings and part not in kind.RANDOM_PARTS:
            other = f", or put it in {' or '.join(kind.RANDOM_PARTS)}" if kind.RANDOM_PARTS else ""
            raise ValueError(
                f"a {kind.TITLE} model cannot have a random intercept in {part}. Remove it{other}."
            )
    return formulas


def _word_or_list(value: Any) -> Any:
    return value if value in ("all", "auto") or isinstance(value, dict) else listed(value)


FormulaText = Annotated[str, AfterValidator(_one_sided)]
Condition = Annotated[str, AfterValidator(_condition)]
Species = Annotated[Literal["all"] | list[str], BeforeValidator(_word_or_list)]
SomeYears = Annotated[Literal["all"] | YearRange | list[int], BeforeValidator(_word_or_list)]
AutoYears = Annotated[
    Literal["auto", "all"] | YearRange | list[int], BeforeValidator(_word_or_list)
]
Kind = type[Model]  # `type` is a key inside the settings
Value = bool | int | float | str
Point = dict[str, Value]
PointLists = Annotated[
    list[dict[str, Annotated[list[Value], BeforeValidator(listed)]]], BeforeValidator(listed)
]


class ModelSettings(Settings):
    """One model. A formula is written as in R and may use any column of the `sites` and `surveys`
    tables, and `year`; `detection` may also use those of `visits`, and `visit`. A term such
    as `(1 | site)` or `(1 | observer)` adds a random intercept."""

    type: Literal["single_season", "royle_nichols", "dynamic", "false_positive"] = "single_season"
    """`single_season` fits each year alone. `royle_nichols` does too, and lets detection rise
    with abundance. `dynamic` links all years by colonisation and extinction. `false_positive`
    fits each year alone, and lets the species be recorded where it is not."""
    occupancy: FormulaText = "~ 1"
    """The logit of occupancy; in a dynamic model, of the first year's."""
    abundance: FormulaText = "~ 1"
    """Royle-Nichols only: the log of mean abundance."""
    colonization: FormulaText = "~ 1"
    """Dynamic only: the logit of colonisation, from the covariates of the earlier year."""
    extinction: FormulaText = "~ 1"
    """Dynamic only: the logit of extinction, from the covariates of the earlier year."""
    detection: FormulaText = "~ 1"
    """The logit of detection on one visit; for Royle-Nichols, of one animal."""
    false_positive: FormulaText = "~ 1"
    """False-positive only: the logit of a record on one visit to an empty site."""
    error_free: Condition | None = None
    """False-positive only: the visits that make no false records, such as `method == 'trap'`."""
    certain: Condition | None = None
    """False-positive only: the records that are beyond doubt, by their `count` or by a column of
    their visit, such as `count >= 2` or `confirmed == 'yes'`."""
    certainty: FormulaText | None = None
    """With `certain`: the logit of the chance that a record at an occupied site is certain; by
    default `~ 1`. Given alone, it takes a count of 2 or more as certain, as unmarked does."""
    confirmable: Condition | None = None
    """With `certain`: the visits that can give a certain record; by default all that can err."""

    @model_validator(mode="after")
    def _only_its_own_parts(self) -> Self:
        own = list(MODELS[self.type].PARTS)
        if self.type == "false_positive":
            own += ["error_free", "certain", "certainty", "confirmable"]
        for key, value in self.model_dump(exclude={"type"}, exclude_none=True).items():
            if key not in own and (value.replace(" ", "") != "~1" or key == "certainty"):
                raise ValueError(
                    f"a {self.type} model has no '{key}'. Change its type, or give only: "
                    f"{', '.join(own)}."
                )
        if self.confirmable and not self.certain_records:
            raise ValueError("`confirmable` needs `certain`, which says what records are certain.")
        formulas_of(self.kind, self._texts)
        return self

    @property
    def certain_records(self) -> str | None:
        return self.certain or ("count >= 2" if self.certainty else None)

    @property
    def kind(self) -> Kind:
        return CertainDetections if self.certain_records else MODELS[self.type]

    @property
    def _texts(self) -> dict[str, str]:
        return {part: getattr(self, part) or "~ 1" for part in self.kind.PARTS}

    @property
    def specification(self) -> Specification:
        fallible = f"({self.error_free}) == 0" if self.error_free else None
        conditions = {"false_positive": fallible, "certainty": self.confirmable or fallible}
        formulas = formulas_of(self.kind, self._texts)
        only_where = {p: parse_condition(c) for p, c in conditions.items() if c and p in formulas}
        return Specification(self.kind, formulas, only_where=only_where)

    @property
    def random(self) -> bool:
        return any(formula.groupings for formula in self.specification.formulas.values())

    @property
    def average(self) -> str:
        """The name of the average of the models that see the same data, and so are compared."""
        if self.kind.LINKS_SEASONS:
            return DYNAMIC_AVERAGE
        return CERTAIN_AVERAGE if self.certain_records else AVERAGE


def default_models() -> dict[str, ModelSettings]:
    return {"constant": ModelSettings(), "dynamic": ModelSettings(type="dynamic")}


def supplies(point: Point, formula: Formula) -> bool:
    """Whether a formula has covariates and a point of `predict` gives all of them."""
    try:
        return bool(formula.columns(point))
    except InputError:
        return False


def crossed(predict: PointLists) -> list[Point]:
    return [
        dict(zip(entry, values, strict=True))
        for entry in predict
        for values in product(*entry.values())
    ]


def check_points(points: list[Point], formulas: list[Formula]) -> None:
    """For a settings validator: raises ValueError on a covariate that no formula could use."""
    known = [variable for formula in formulas for variable in formula.variables]
    for point in points:
        used = {c for f in formulas if supplies(point, f) for c in f.columns(point).values()}
        for name in sorted(set(point) - used):
            if name in known:
                raise ValueError(
                    f"`predict` gives '{name}' without the other covariates of its formula. "
                    "Give a value for each."
                )
            raise ValueError(
                f"`predict` gives '{name}', which no model uses. {suggest(name, known)}"
            )


class FamilySettings(Settings):
    """What the stages have in common that fit models of the hierarchical family to each species."""

    species: Species = "all"
    """`all`, or a list of codes or names."""
    years: SomeYears = "all"
    """The years of the single-season models: `all`, a list, or `{from: 1990, to: 2000}`. A
    dynamic model always takes every year from the region's first to its last."""
    criterion: Literal["aic", "aicc"] = "aic"
    """What the weights and model averages rest on. Take `aicc` with fewer than about 40 sites
    per parameter."""
    intervals: Literal["auto", "profile", "wald"] = "auto"
    """`auto` gives profile limits to models of up to 15 parameters, and Wald limits to larger
    ones and to those whose random intercepts cut across sites. `wald` is several times faster, but
    sets no limits at a boundary. An SD always gets profile limits."""
    predict: PointLists = Field(default_factory=list)
    """Covariate values to predict for, such as `[{forest: [0, 50, 100], elevation: 800}]`. Lists
    are crossed. Each part of a model is predicted where all its covariates are given."""

    @property
    def specifications(self) -> dict[str, Specification]:
        """The models, by name."""
        raise NotImplementedError

    def profiling(self, plan: Plan) -> Profiling:
        if self.intervals != "auto":
            return "all" if self.intervals == "profile" else "none"
        if len(plan.terms) > MAX_PROFILED:
            return "none"
        return "doubtful" if nested_and_crossed(plan.groupings)[1] else "all"

    @property
    def points(self) -> list[Point]:
        return crossed(self.predict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if taken := {AVERAGE, CERTAIN_AVERAGE, DYNAMIC_AVERAGE} & set(self.specifications):
            raise ValueError(f"the name '{min(taken)}' is kept for the model average. Rename it.")
        formulas = [f for model in self.specifications.values() for f in model.formulas.values()]
        check_points(self.points, formulas)
        return self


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

    @property
    def specifications(self) -> dict[str, Specification]:
        return {name: model.specification for name, model in self.models.items()}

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
