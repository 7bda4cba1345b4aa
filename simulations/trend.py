"""Bias and coverage of the trend on simulated regions: `python -m simulations.trend`."""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.trend import Series, adjusted_trend, unadjusted_trend
from simulations.harness import print_table, repeat, replicates_asked

TRUE_TREND = 0.2


@dataclass(frozen=True)
class Design:
    """Standard deviations are in species, and of about the size that BBS states show."""

    sites: int = 50
    years: int = 30
    trend_sd: float = 0.3
    year_sd: float = 2.0
    year_correlation: float = 0.0
    noise_sd: float = 10.0


DESIGNS = {
    "50 sites, 30 years": Design(),
    "Year effects correlated (0.5)": Design(year_correlation=0.5),
    "Year effects correlated (0.8)": Design(year_correlation=0.8),
    "Noise only": Design(trend_sd=0, year_sd=0),
    "5 sites, 30 years": Design(sites=5),
    "50 sites, 5 years": Design(years=5),
    "200 sites, 50 years, correlated (0.5)": Design(200, 50, year_correlation=0.5),
}


def simulate(design: Design, rng: np.random.Generator) -> Series:
    """Richer sites join later, which gives the yearly means a false trend."""
    level = rng.normal(80, 12, design.sites)
    slope = rng.normal(TRUE_TREND, design.trend_sd, design.sites)
    shared = rng.normal(0, design.year_sd, design.years)
    rho = design.year_correlation
    for year in range(1, design.years):
        shared[year] = rho * shared[year - 1] + np.sqrt(1 - rho**2) * shared[year]
    start = np.argsort(np.argsort(level)) / design.sites * design.years - design.years / 3
    running = np.arange(design.years) >= start[:, None]
    site, years = np.nonzero(running & (rng.random(running.shape) < 0.8))
    value = level[site] + slope[site] * (years - design.years / 2) + shared[years]
    return Series(site, site, 1980 + years, rng.normal(value, design.noise_sd))


def study(design: Design, runs: int, seed: int = 1) -> dict[str, float]:
    def survey(rng: np.random.Generator) -> dict[str, tuple[object, float]]:
        region = simulate(design, rng)
        return {
            "adjusted": (adjusted_trend(region), TRUE_TREND),
            "unadjusted": (unadjusted_trend(region), TRUE_TREND),
        }

    adjusted, unadjusted = repeat(survey, runs, seed).values()
    return {
        "mean trend": adjusted.mean,
        "unadjusted": unadjusted.mean,
        "coverage": adjusted.coverage_of_all,
        "SE / true SD": adjusted.se_ratio,
    }


if __name__ == "__main__":
    runs = replicates_asked(1000)
    print_table({"design": name, **study(design, runs)} for name, design in DESIGNS.items())
