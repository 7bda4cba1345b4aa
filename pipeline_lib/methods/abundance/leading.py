"""Which abundance model leads in the findings and the report."""

from dataclasses import dataclass
from typing import Self

from pipeline_lib.methods.abundance.settings import AbundanceModel, AbundanceSettings
from pipeline_lib.methods.abundance.tables import FIT_TABLES
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.report.results import Results


@dataclass(frozen=True)
class AbundanceLeader(Leader):
    """The config's first model, or the average of those that saw the same counts."""

    design: AbundanceModel

    @classmethod
    def of(cls, results: Results) -> Self:
        settings = AbundanceSettings.model_validate(results.config["stages"]["abundance"])
        name, members = next(iter(settings.compared.items()))
        return cls(results, FIT_TABLES, name, members, settings.models[members[0]])

    @property
    def quantity(self) -> str:
        """The one that does not grow with the number of sites."""
        return "density" if self.design.type == "distance" else "abundance"

    @property
    def unit(self) -> str:
        return "per hectare" if self.quantity == "density" else f"per {self.results.site_word}"

    @property
    def places_for_repeats(self) -> bool:
        """Whether an N-mixture took different places, such as BBS segments, for repeated counts."""
        return self.design.type == "n_mixture" and self.results.about.units_are_places


def not_repeats(results: Results) -> str:
    unit, site = results.about.unit_word, results.site_word
    return (
        f"The {unit}s of a {site} are different places, not repeated counts of the same animals, "
        "so an N-mixture's numbers for them are not numbers of animals."
    )
