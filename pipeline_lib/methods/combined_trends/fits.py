"""What `population_trends` stored for a region, and a species' sum over several."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.population_trends.index import Disagreement, Index, weighted_sum
from pipeline_lib.methods.common.trends.area import Population, species_names
from pipeline_lib.methods.common.trends.stored import stored_index
from pipeline_lib.survey.model import Region

NEGLIGIBLE = 0.05
"""Regions without a sound fit may hold this share of a species' counts without a flag."""


@dataclass(frozen=True)
class RegionFits:
    code: str
    weight: float
    first_year: int
    surveys: Ints
    """By year."""
    names: dict[str, str]
    about: dict[str, dict]
    """Each recorded species' `n_sites`, `mean_count` and, if it has a fit, its model's row."""
    yearly: dict[str, pa.Table]
    log_indices: dict[str, pa.Table]
    log_totals: dict[str, pa.Table]
    model: str
    total_sites: float

    @classmethod
    def of(cls, region: Region) -> "RegionFits | None":
        """None where no species has a fit."""
        models = region.read("population_models").to_pylist()
        if not models:
            return None
        trends = region.read("population_trends", ["species", "n_sites", "mean_count"])
        about = {row["species"]: row for row in trends.to_pylist()}
        about |= {row["species"]: about[row["species"]] | row for row in models}
        columns = ["species", "year", "n_surveys", "n_finds", "naive", "status", "quantity"]
        indices = region.read("population_indices", columns)
        yearly = _by_species(indices.filter(pc.field("quantity") == "index"))
        return cls(
            region.code,
            models[0]["weight"],
            next(iter(yearly.values()))["year"][0].as_py(),
            np.max([rows["n_surveys"].to_numpy() for rows in yearly.values()], axis=0),
            species_names(region),
            about,
            yearly,
            _by_species(region.read("population_log_indices")),
            _by_species(region.read("population_log_totals")),
            models[0]["model"],
            models[0]["total_sites"],
        )

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.surveys) - 1

    def during(self, years: Ints) -> slice:
        return slice(years[0] - self.first_year, years[-1] - self.first_year + 1)

    def index(self, species: str, years: Ints) -> Index:
        model = self.about[species]
        among_sites = Disagreement(model["site_ratio"], model["site_df"])
        index = stored_index(self.log_indices[species], among_sites, model["intervals"] == "sites")
        return index.during(self.during(years))

    def total(self, species: str, years: Ints) -> Index:
        model = self.about[species]
        by_sites = self.model != "trim" or model["intervals"] == "sites"
        among_sites = Disagreement(model["site_ratio"], model["total_df"])
        total = stored_index(self.log_totals[species], among_sites, by_sites)
        return total.during(self.during(years))


def _by_species(rows: pa.Table) -> dict[str, pa.Table]:
    """`rows` are sorted by species."""
    runs = pc.value_counts(rows["species"]).to_pylist()
    starts = np.cumsum([0, *(run["counts"] for run in runs)])
    return {run["values"]: rows.slice(starts[i], run["counts"]) for i, run in enumerate(runs)}


def summed(species: str, regions: Sequence[RegionFits], years: Ints) -> Population:
    """A region where the species is too rare for an index counts as having none."""
    total_weight = sum(region.weight for region in regions)
    present = [region for region in regions if species in region.yearly]
    fitted = [region for region in present if species in region.log_indices]

    def yearly(region: RegionFits, column: str) -> np.ndarray:
        return region.yearly[species][column].to_numpy()[region.during(years)]

    def amount(region: RegionFits) -> float:
        return region.weight / total_weight * region.about[species]["mean_count"]

    def has_status(status: str) -> bool:
        flagged = [r for r in present if status in r.yearly[species]["status"].to_pylist()]
        return sum(map(amount, flagged)) > NEGLIGIBLE * sum(map(amount, present))

    status = next(
        filter(has_status, ("not_converged", "uncounted")), "ok" if fitted else "too_rare"
    )
    index = total = None
    if fitted and status != "not_converged":
        shares = [region.weight / total_weight for region in fitted]
        index = weighted_sum([region.index(species, years) for region in fitted], shares)
        # With areas, a region's share of the sites is not its share of the whole.
        all_sites = sum(region.total_sites for region in regions)
        weights = [s * all_sites / r.total_sites for s, r in zip(shares, fitted, strict=True)]
        total = weighted_sum([region.total(species, years) for region in fitted], weights)
    surveys = np.sum([region.surveys[region.during(years)] for region in regions], axis=0)
    counted = np.nansum([yearly(r, "naive") * yearly(r, "n_surveys") for r in present], axis=0)
    return Population(
        species,
        present[0].names[species],
        n_sites=sum(region.about[species]["n_sites"] for region in fitted or present),
        mean_count=sum(map(amount, present)),
        surveys=surveys,
        finds=np.sum([yearly(region, "n_finds") for region in present], axis=0),
        naive=counted / np.where(surveys > 0, surveys, np.nan),
        status=status,
        index=index,
        total=total,
    )
