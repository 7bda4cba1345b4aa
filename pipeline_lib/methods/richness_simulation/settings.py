"""The config keys of `richness_simulation`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.estimators.richness import simulation
from pipeline_lib.estimators.richness.catalogue import EstimatorName
from pipeline_lib.methods.frame.study import StudySettings
from pipeline_lib.settings import Settings, listed

MAX_DRAWS = 10_000_000
"""Species times replicates: more would not fit the memory that a job is given."""
Positive = Annotated[float, Field(gt=0)]
_NEEDS = {"beta": ["shapes"], "logit_normal": ["median", "sd"], "classes": ["detection"]}


class CommunitySettings(Settings):
    """How the chance of finding a species on one unit varies between species."""

    type: Literal["beta", "logit_normal", "classes"]
    """`beta` takes `shapes`; `logit_normal` takes `median` and `sd`; `classes` takes `detection`
    and perhaps `shares`."""
    shapes: tuple[Positive, Positive] | None = None
    """The beta distribution's two shapes. A first shape below 1 means many very rare species."""
    median: float | None = Field(default=None, gt=0, lt=1)
    """The middle species' chance on one unit."""
    sd: float | None = Field(default=None, ge=0, le=10)
    """The standard deviation of the log-odds between species; 1 is moderate, 2 is large."""
    detection: (
        Annotated[
            list[Annotated[float, Field(ge=0, le=1)]], BeforeValidator(listed), Field(min_length=1)
        ]
        | None
    ) = None
    """Each class's chance on one unit. A pilot survey's shares of units occupied will do."""
    shares: list[Positive] | None = None
    """The classes' relative sizes; equal if left out."""
    unit_sd: float = Field(default=0, ge=0, le=10)
    """The standard deviation of the log-odds between units, for units that are not alike."""

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        needed = _NEEDS[self.type]
        allowed = {*needed, "type", "unit_sd"}
        if self.type == "classes":
            allowed.add("shares")
        for key, value in self:
            if value is None and key in needed:
                raise ValueError(f"the type {self.type} needs `{key}`. Add it.")
            if value is not None and key not in allowed:
                raise ValueError(f"the type {self.type} has no use for `{key}`. Remove it.")
        if self.shares is not None and len(self.shares) != len(self.detection or ()):
            raise ValueError("`shares` and `detection` differ in length. Give a share per class.")
        return self

    def distribution(self) -> simulation.Detection:
        if self.shapes:
            return simulation.beta_detection(*self.shapes)
        if self.median:
            return simulation.logit_normal_detection(self.median, self.sd or 0.0)
        return simulation.class_detection(self.detection or (), self.shares)


def _standard_communities() -> dict[str, CommunitySettings]:
    return {
        "mixed": CommunitySettings(type="beta", shapes=(0.8, 0.9)),
        "many_rare": CommunitySettings(type="beta", shapes=(0.5, 0.7)),
        "two_classes": CommunitySettings(type="classes", detection=[0.2, 0.8]),
        "all_alike": CommunitySettings(type="classes", detection=[0.4]),
    }


class SimulationSettings(StudySettings):
    """How well each richness estimator would do with your design. It needs no data."""

    species: int = Field(default=80, ge=2, le=10_000)
    """The true number of species."""
    units: Annotated[list[Annotated[int, Field(ge=2, le=1000)]], BeforeValidator(listed)] = Field(
        default=[5], min_length=1
    )
    """The units in a survey. List several to compare designs."""
    communities: dict[str, CommunitySettings] = Field(
        default_factory=_standard_communities, min_length=1
    )
    """The communities to simulate, by name. The default four range from equal detection to many
    rare species."""
    estimators: Annotated[list[EstimatorName], BeforeValidator(listed)] = Field(
        default=["jackknife", "model_average", "jackknife1", "jackknife2", "chao2", "ice"],
        min_length=1,
    )
    """Any of the `richness` stage's. Those for abundance get Poisson counts."""
    replicates: int = Field(default=1000, ge=10, le=100_000)
    """Simulated surveys for each community and design. 1,000 give coverage to about 3 points."""
    mixture_replicates: int = Field(default=0, ge=0, le=10_000)
    """Bootstrap replicates within each survey for a mixture's lower limit, which is slow."""

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        if self.species * self.replicates > MAX_DRAWS:
            most = MAX_DRAWS // self.species
            raise ValueError(f"is too large with so many species. Use at most {most} replicates.")
        return self
