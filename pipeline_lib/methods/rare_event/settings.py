"""The config keys of `rare_event`."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from pipeline_lib.estimators.rare_event import probability as methods
from pipeline_lib.methods.frame.study import DataSettings
from pipeline_lib.settings import Settings, listed

Positive = Annotated[float, Field(gt=0)]
Targets = Annotated[list[Annotated[float, Field(gt=0, le=1)]], BeforeValidator(listed)]
_UNIFORM_SD = methods.beta_sd(1, 1)


class Prior(Settings):
    """A Beta prior, by one of three pairs of keys. With none, it is uniform."""

    a: Positive | None = None
    """With `b`: the shapes of the Beta distribution."""
    b: Positive | None = None
    """See `a`."""
    events: int | None = Field(None, ge=0)
    """With `trials`: an earlier study's result, taken at full weight."""
    trials: int | None = Field(None, ge=1)
    """See `events`."""
    mode: float | None = Field(None, ge=0, le=1)
    """With `sd`: the most likely probability. Widen `sd` for another species or place."""
    sd: float | None = Field(None, ge=1e-9)
    """See `mode`. It is below 0.2887, the SD of the uniform prior."""

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in (set(), {"a", "b"}, {"events", "trials"}, {"mode", "sd"}):
            raise ValueError(
                f"a prior cannot be made from {' and '.join(sorted(given))}. Give a and b, or "
                "events and trials, or mode and sd."
            )
        if (self.events or 0) > (self.trials or 0):
            raise ValueError("has more events than trials. Correct them.")
        if (self.sd or 0) >= _UNIFORM_SD:
            raise ValueError("`sd` is wider than the uniform prior's 0.2887. Lower it, or use {}.")
        return self

    def shapes(self) -> tuple[float, float]:
        if self.mode is not None and self.sd is not None:
            return methods.prior_from_mode(self.mode, self.sd)
        if self.events is not None and self.trials is not None:
            return 1 + self.events, 1 + self.trials - self.events
        return self.a or 1, self.b or 1


class Strata(Settings):
    """One way to divide the trials. Choose it before looking at where the events fell."""

    column: str | None = None
    """The column that names each row's stratum; by default, this stratification's own name."""
    shares: dict[str, Positive] | None = None
    """Each stratum's size or share in the population. Left out, the sample's are used."""


class Threshold(Settings):
    """For an event that happens when a trial lasts too long. It needs a row per trial."""

    duration: str = "duration"
    """The column of durations. It may be blank where the event happened."""
    critical: Positive | None = None
    """The duration beyond which the event happens; by default, the longest without it. The
    estimate is very sensitive to this."""
    replicates: int = Field(500, ge=20)
    """Bootstrap samples, for the standard error and the limits."""


class Aggregated(Settings):
    """Events counted where nobody watched the trials, such as prey found in traps."""

    watched: Positive
    """The effort behind the data, such as plant-hours."""
    unwatched: Positive
    """The effort behind the further count, in the same unit."""
    events: int = Field(ge=0)
    """The events in that further count."""


class RareEventSettings(DataSettings):
    """A rare probability and its precision."""

    events: str = "events"
    """The column with each row's number of events: 0 or 1 (no or yes) where a row is one trial."""
    trials: str | None = None
    """The column with each row's number of trials; by default `trials`, or else one a row."""
    target_cv: Targets = Field([0.1, 0.25])
    """The CVs for which to give the trials needed."""
    priors: dict[str, Prior] = Field({"uniform": {}}, validate_default=True)
    """Priors by name; each gives the model `bayes_NAME`."""
    strata: dict[str, Strata] = Field({})
    """Stratifications by name; each gives the model `strata_NAME`."""
    threshold: Threshold | None = None
    """Adds the threshold method."""
    aggregated: Aggregated | None = None
    """Adds the aggregated method."""
