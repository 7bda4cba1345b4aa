"""The config keys that the stages of the family have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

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
from pipeline_lib.methods.family.tables import (
    AVERAGE,
    CERTAIN_AVERAGE,
    DYNAMIC_AVERAGE,
    STACKED_AVERAGE,
)
from pipeline_lib.settings import InputPath, Settings, YearRange, listed

MAX_PROFILED = 15  # parameters; the profiles of a larger model take minutes


def _one_sided(text: str) -> str:
    if parse_formula(
        checked_formula(text, random=True, smooth=True), random=True, smooth=True
    ).response:
        raise ValueError(f"the formula '{text}' has something before its '~'. Remove that.")
    return text


def _condition(text: str) -> str:
    try:
        parse_condition(text)
    except InputError as error:
        raise ValueError(f"{error.cause} {error.remedy}") from None
    return text


def formulas_of(kind: type[Model], texts: Mapping[str, str]) -> dict[str, Formula]:
    """For a settings validator: raises ValueError on terms that the kind cannot fit."""
    formulas = {part: parse_formula(texts[part], random=True, smooth=True) for part in kind.PARTS}
    for part, formula in formulas.items():
        if formula.groupings and part not in kind.RANDOM_PARTS:
            other = f", or put it in {' or '.join(kind.RANDOM_PARTS)}" if kind.RANDOM_PARTS else ""
            raise ValueError(
                f"a {kind.TITLE} model cannot have a random intercept in {part}. Remove it{other}."
            )
        if formula.smooths and not kind.SMOOTHS:
            raise ValueError(
                f"a {kind.TITLE} model cannot have the smooth term {formula.smooths[0].name}. "
                "Write a curve as poly(x, 2), or fit each species in the occupancy stage."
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
PointsOrTable = Annotated[
    Annotated[PointLists, Tag("points")] | Annotated[InputPath, Tag("table")],
    Discriminator(lambda given: "table" if isinstance(given, str | Path) else "points"),
]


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
    """`all`, or a list of codes, names or groups."""
    years: SomeYears = "all"
    """The years of the single-season and stacked models: `all`, a list, or
    `{from: 1990, to: 2000}`. A dynamic model takes every year from the region's first to its last.
    """
    criterion: Literal["aic", "aicc"] = "aic"
    """The information criterion for the model weights and averages. Take `aicc` with fewer than
    about 40 sites per parameter."""
    intervals: Literal["auto", "profile", "wald"] = "auto"
    """`auto` gives profile limits to models of up to 15 parameters, and Wald limits to larger
    ones and to those whose random intercepts cut across sites. `wald` is several times faster, but
    sets no limits at a boundary. An SD always gets profile limits."""
    predict: PointsOrTable = Field(default_factory=list)
    """Covariate values to predict for, such as `[{forest: [0, 50, 100], elevation: 800}]`. Every
    combination of the lists is predicted. Each part of a model is predicted where all its
    covariates are given. Or a file with a row for each cell of a map, and a column for each
    covariate of the sites."""

    @property
    @abstractmethod
    def specifications(self) -> dict[str, Specification]:
        """The models, by name."""

    @property
    @abstractmethod
    def compared(self) -> dict[str, list[str]]:
        """The sets of models that see the same data, by the name of what stands for each: its
        only model, or its average. The first set leads the report."""

    def sets_among(self, names: list[str], average: str) -> dict[str, list[str]]:
        """Of models that see the same data. AIC cannot weigh one with smooth terms, so it stands
        alone; and it comes first, since it takes the simpler shape by itself where that fits."""
        specifications = self.specifications
        sets = {name: [name] for name in names if specifications[name].smooths}
        if plain := [name for name in names if name not in sets]:
            sets[average if len(plain) > 1 else plain[0]] = plain
        return sets

    def profiling(self, plan: Plan) -> Profiling:
        return plan.profiling(self._profiling(plan))

    def _profiling(self, plan: Plan) -> Profiling:
        if self.intervals != "auto":
            return "all" if self.intervals == "profile" else "none"
        if len(plan.terms) > MAX_PROFILED:
            return "none"
        return "doubtful" if nested_and_crossed(plan.groupings)[1] else "all"

    @property
    def points(self) -> list[Point]:
        return [] if isinstance(self.predict, Path) else crossed(self.predict)

    @property
    def cells(self) -> Path | None:
        return self.predict if isinstance(self.predict, Path) else None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if taken := {AVERAGE, CERTAIN_AVERAGE, DYNAMIC_AVERAGE, STACKED_AVERAGE} & set(
            self.specifications
        ):
            raise ValueError(f"the name '{min(taken)}' is kept for the model average. Rename it.")
        formulas = [f for model in self.specifications.values() for f in model.formulas.values()]
        check_points(self.points, formulas)
        return self
