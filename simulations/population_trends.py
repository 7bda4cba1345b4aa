"""How often the limits of population trends hold the truth, through the whole stage.

python -m simulations.population_trends [SCHEMES]
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.estimators.arrays import Floats
from simulations.harness import Score, percent, print_table, repeat, replicates_asked
from simulations.schemes import FIRST_YEAR, Scheme, simulate
from validation.running import read_survey, stage_tables

N_SPECIES = 20
"""Of each scheme. Each is a trial of its own."""

FALLING = Scheme(slope=-0.04)
COLONIES = Scheme(40, 20, median_count=30, site_sd=1.6, years_per_observer=0, strongholds=0.1)
SEASONAL = Scheme(n_years=15, n_visits=6, early_visits_lost=0.8)

DEVELOPED_ON = {
    "Falls 4% a year, then level for 6 years": replace(FALLING, recent_slope=0, recent_years=6),
    "Falls 4%, then level for 10": replace(FALLING, recent_slope=0),
    "Falls 5%, then level for 15": Scheme(slope=-0.05, recent_slope=0, recent_years=15),
    "Falls 4%, then rises 3% for 6": replace(FALLING, recent_slope=0.03, recent_years=6),
    "Falls 4%, then rises 3% for 10": replace(FALLING, recent_slope=0.03),
    "Falls 4%, then rises 3% for 15": replace(FALLING, recent_slope=0.03, recent_years=15),
    "Level, then falls 8% for 6": Scheme(recent_slope=-0.08, recent_years=6),
    "Level, then falls 5% for 10": Scheme(recent_slope=-0.05),
    "Level, then falls 5% for 15": Scheme(recent_slope=-0.05, recent_years=15),
    "Falls 4% throughout": FALLING,
    "Strongholds fall 6%, the rest rise 3%": Scheme(
        40, 20, site_sd=1.2, slope=0.03, strongholds=0.2, stronghold_slope=-0.06
    ),
    "The largest colonies fall 7%": replace(COLONIES, stronghold_slope=-0.07),
    "Early visits are lost": SEASONAL,
    "Sites have trends of their own (SD 4%)": Scheme(site_slope_sd=0.04),
    "Sites have spells of their own (SD 0.5)": Scheme(spell_sd=0.5),
    "New observers are better by 2% a year": Scheme(50, n_strata=3, improvement=0.02),
    "Scarce (0.3 a site), and levels off": replace(FALLING, median_count=0.3, recent_slope=0),
    "8 sites with trends of their own, 12 years": Scheme(8, 12, site_slope_sd=0.05),
    "Years are good or bad for all species": Scheme(median_count=1, shared_year_sd=0.15),
}
KEPT_ASIDE = {
    "A cycle of nine years": Scheme(cycle=0.3),
    "Spells on all sites at once": Scheme(year_sd=0.25, year_correlation=0.7),
    "The species comes and goes on single sites": Scheme(turnover=0.12),
    "Half the surveys missed, most sites join late": Scheme(
        share_surveyed=0.5, late_share=0.7, spell_sd=0.3, recent_slope=-0.05
    ),
    "A new observer nearly every year": Scheme(years_per_observer=1.3, observer_sd=0.35),
    "5 sites with spells, 8 years": Scheme(5, 8, spell_sd=0.4, slope=-0.03),
    "Five strata of four sites with trends": Scheme(20, 20, n_strata=5, site_slope_sd=0.04),
    "Flocks (size 0.4), and a fall begins": Scheme(size=0.4, median_count=20, recent_slope=-0.06),
    "15 colonies with spells and gaps": replace(
        COLONIES,
        n_sites=15,
        share_surveyed=0.6,
        spell_sd=0.4,
        strongholds=0.2,
        stronghold_slope=-0.05,
    ),
    "Early dates are lost, and it is scarce": replace(SEASONAL, by_date=True, median_count=0.5),
    "150 sites, and a crash in the last 3 years": Scheme(150, recent_slope=-0.15, recent_years=3),
}
CHOSEN_WHEN_GOOD = Scheme(n_years=20, late_share=0.5, chosen_when_good=True, years_per_observer=0)


def trials(scheme: Scheme, n_schemes: int, seed: str, **settings: Any) -> dict[str, Score]:
    """The trends of the `whole` record and the `recent` years, and their `total` and `group`.

    `decline` has the chance of losing 30% as its estimate, and whether that was so as its truth.
    `tally` has the number of species that clearly rose or fell.
    """

    def survey(rng: np.random.Generator) -> dict[str, tuple[Any, Any]]:
        simulated = simulate(rng, scheme, N_SPECIES)
        species, groups, declines = _stage(simulated.rows, settings)
        starts, results = species["year_from"], {}
        for name, start in (("whole", starts.min()), ("recent", starts.max())):
            own, group = (rows[rows["year_from"] == start] for rows in (species, groups))
            typical = simulated.typical[:, start - FIRST_YEAR :]
            total = simulated.total[:, start - FIRST_YEAR :]
            results[name] = _of(own, "trend"), _rate(typical)
            results[f"{name} total"] = _of(own, "total_trend"), _rate(total)
            results[f"{name} group"] = _of(group, "trend"), _rate(typical.mean(axis=0)[None])
        declines = declines.query("threshold == 30")
        logs = simulated.total if scheme.strongholds else simulated.typical
        lost = logs[:, -1] - logs[:, max(scheme.n_years - 11, 0)] < np.log(0.7)
        results["decline"] = _of(declines, "probability"), lost
        called = groups[["n_rising", "n_falling"]].to_numpy().max()
        return results | {"tally": ({"estimate": called}, 0)}

    return repeat(survey, n_schemes, seed)


def _stage(rows: pd.DataFrame, settings: Mapping[str, Any]) -> list[pd.DataFrame]:
    with TemporaryDirectory() as folder:
        rows.to_parquet(path := Path(folder, "simulated.parquet"))
        tables = stage_tables(read_survey("table", path=path), "population_trends", **settings)
    return [tables[name].to_pandas() for name in ("population_trends", "group_trends", "declines")]


def _of(rows: pd.DataFrame, quantity: str) -> Mapping[str, Floats]:
    rows = rows[rows["quantity"] == quantity]
    return {name: rows[name].to_numpy(float) for name in ("estimate", "se", "lower", "upper")}


def _rate(logs: Floats) -> Floats:
    return 100 * np.expm1((logs[:, -1] - logs[:, 0]) / (logs.shape[1] - 1))


def row(name: str, scheme: Scheme, scores: Mapping[str, Score]) -> dict[str, object]:
    """With strongholds no one path is the typical site's, and chosen sites have no true total."""

    def held(*keys: str) -> str:
        return ", ".join(percent(scores[key].coverage) for key in keys)

    return {
        "Simulated": name,
        "Index": "" if scheme.strongholds else held("whole", "recent"),
        "Total": "" if scheme.chosen_when_good else held("whole total", "recent total"),
        "Group": "" if scheme.strongholds else held("whole group", "recent group"),
        "Recent `decline`": percent(float(np.mean(scores["recent"].upper < 0))),
        "Any tally": percent(float(np.mean(scores["tally"].estimate > 0))),
        "No total": percent(scores["whole total"].missing),
        "Bias": "" if scheme.strongholds else f"{scores['whole'].bias:+.2f}",
        "Bias of the total": ""
        if scheme.chosen_when_good
        else f"{scores['whole total'].bias:+.2f}",
    }


def calibration(declines: list[Score]) -> Iterator[dict[str, object]]:
    chance = np.concatenate([each.estimate for each in declines])
    real = np.concatenate([each.truth for each in declines])
    for low, high in ((0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)):
        chosen = (low < chance) & (chance <= high)
        yield {
            "Chance given": f"{low} to {high}",
            "Species": chosen.sum(),
            "The decline was real": percent(real[chosen].mean()),
        }


def main(n_schemes: int) -> None:
    declines = []

    def rows(schemes: Mapping[str, Scheme], **settings: Any) -> Iterator[dict[str, object]]:
        for name, scheme in schemes.items():
            scores = trials(scheme, n_schemes, name, **settings)
            declines.extend([] if settings else [scores["decline"]])
            yield row(name, scheme, scores)

    print_table(rows(KEPT_ASIDE))
    print_table(rows(DEVELOPED_ON))
    print_table(calibration(declines))
    colonies = {name: each for name, each in (DEVELOPED_ON | KEPT_ASIDE).items() if "colon" in name}
    print_table(rows(colonies, model="trim"))
    for years in (0, 4):
        print_table(
            rows(
                {f"Taken on in a good year, {years} skipped": CHOSEN_WHEN_GOOD},
                skip_first_years=years,
            )
        )


if __name__ == "__main__":
    main(replicates_asked(10))
