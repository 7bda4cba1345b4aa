"""One occupancy model, as the config of `occupancy` and of `shared_occupancy` states it."""

from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import Field, create_model, model_validator

from pipeline_lib.estimators.formulas.design import (
    parse_condition,
)
from pipeline_lib.estimators.hierarchical.plan import Specification
from pipeline_lib.estimators.occupancy.catalogue import MODELS
from pipeline_lib.estimators.occupancy.false_positive import CertainDetections
from pipeline_lib.estimators.occupancy.model import OccupancyModel
from pipeline_lib.methods.family.settings import Condition, FormulaText, formulas_of
from pipeline_lib.methods.family.tables import (
    AVERAGE,
    CERTAIN_AVERAGE,
    DYNAMIC_AVERAGE,
    STACKED_AVERAGE,
)
from pipeline_lib.settings import Settings

if TYPE_CHECKING:
    TypeName = str

    class _FormulaKeys(Settings): ...

else:
    # A model of the catalogue needs no entry here: its type and its parts become keys.
    TypeName = Literal[tuple(MODELS)]
    _FormulaKeys = create_model(
        "_FormulaKeys",
        __base__=Settings,
        type=(TypeName, "single_season"),
        **{
            part: (FormulaText, Field("~ 1", description=f"The formula of `{part}`."))
            for kind in MODELS.values()
            for part in kind.PARTS
        },
    )
Kind = type[OccupancyModel]  # `type` is a key inside the settings


class ModelSettings(_FormulaKeys):
    """One model. A formula is written as in R and may use any column of the `sites` and `surveys`
    tables, and `year`; `detection` may also use those of `visits`, and `visit`. A term such
    as `(1 | site)` or `(1 | observer)` adds a random intercept, `s(elevation)` a smooth curve and
    `s(longitude, latitude)` a spatial term."""

    type: TypeName = "single_season"
    """`single_season` fits each year alone. `royle_nichols` does too, and lets detection rise
    with abundance. `dynamic` links all years by colonisation and extinction. `false_positive`
    fits each year alone, and lets the species be recorded where it is not. `stacked` fits all
    years in one single-season model and gives the trend; a formula that it is not given is
    `~ factor(year)`."""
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

    @model_validator(mode="before")
    @classmethod
    def _stacked_years_differ(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("type") == "stacked":
            return dict.fromkeys(MODELS["stacked"].PARTS, "~ factor(year)") | given
        return given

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
        if self.kind.STACKS_SEASONS:
            return STACKED_AVERAGE
        return CERTAIN_AVERAGE if self.certain_records else AVERAGE

    @property
    def described(self) -> str:
        formulas = [f"{part} {f.text}" for part, f in self.specification.formulas.items()]
        conditions = {
            "no errors on visits with": self.error_free,
            "certain records with": self.certain_records,
            "possible on visits with": self.confirmable,
        }
        stated = [f"{what} {condition}" for what, condition in conditions.items() if condition]
        return f"{self.kind.TITLE}; {', '.join(formulas + stated)}"
