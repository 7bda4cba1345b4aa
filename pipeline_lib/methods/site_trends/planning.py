"""A species' rows of power, for a survey that goes on as in its last years."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline_lib.estimators.site_trends import power
from pipeline_lib.estimators.site_trends.fit import SiteFit
from pipeline_lib.methods.common.trends.periods import RECENT_YEARS
from pipeline_lib.methods.site_trends import tables
from pipeline_lib.methods.site_trends.fitting import Monitoring
from pipeline_lib.methods.site_trends.settings import Power
from pipeline_lib.warehouse.schema import Table

MULTIPLES = np.array([0.25, 0.5, 1, 2, 4, 8])
"""Of the present sites, for the curve."""

Row = dict[str, Any]


def power_rows(
    monitoring: Monitoring, fit: SiteFit | None, status: str, wanted: Power
) -> Iterator[tuple[Table, Row]]:
    records = monitoring.records
    recent = monitoring.used & (records.year > monitoring.last_year - RECENT_YEARS)
    n_surveyed = len(np.unique(records.site[recent]))
    scheme = fit and _scheme(fit, monitoring.n_years)
    aim = {"decline": wanted.decline, "target": wanted.target, "n_surveyed": n_surveyed}
    horizons = sorted(set(wanted.years))
    if not scheme:
        for years in horizons:
            for quantity in ("power", "sites_needed"):
                why = "too_few_sites" if fit else status
                yield tables.POWER, aim | {"years": years, "quantity": quantity, "status": why}
        return

    n_sites, slope = len(scheme.means), float(np.log1p(-wanted.decline / 100))
    occupied = n_sites / n_surveyed
    sites = np.unique(np.round(MULTIPLES * n_surveyed))
    sites = sites[(sites * occupied >= tables.MIN_SITES) | (sites == n_surveyed)]
    years_needed = power.years_needed(scheme, slope, wanted.target)
    for years in horizons:
        powers = power.label_power(
            scheme, slope, np.append(sites * occupied, power.SITE_GRID), years
        )
        curve, on_grid = powers[: len(sites)], powers[len(sites) :]
        [present] = curve[sites == n_surveyed]
        needed = _rounded_up(power.sites_needed(on_grid, wanted.target) / occupied)
        # Interpolation must not contradict the power that is printed beside it.
        low, high = (1, n_surveyed) if present >= wanted.target else (n_surveyed + 1, np.inf)
        values = {
            "power": (present, status),
            "sites_needed": (np.clip(needed, low, high), "more_years_needed"),
            "years_needed": (years_needed, "more_sites_needed"),
            "slope_power": (power.slope_power(scheme, slope, n_sites, years), status),
        }
        for quantity, (value, if_none) in values.items():
            row = {"years": years, "n_sites": n_sites, "quantity": quantity, "estimate": value}
            yield tables.POWER, aim | row | {"status": if_none if np.isnan(value) else status}
        keys = {"decline": wanted.decline, "years": years, "quantity": "power", "status": "ok"}
        for number, value in zip(sites, curve, strict=True):
            yield tables.POWER_CURVES, keys | {"sites": int(number), "estimate": value}


def _rounded_up(sites: float) -> float:
    """To two digits, which is more than the variances can tell."""
    step = 10 ** np.maximum(np.floor(np.log10(sites)) - 1, 0)
    return float(np.ceil(sites / step) * step)


def _scheme(fit: SiteFit, n_years: int) -> power.Scheme | None:
    """None if too few of the species' sites are still surveyed."""
    counts, span = fit.counts, min(RECENT_YEARS, n_years)
    recent = counts.year >= n_years - span
    _, first, site = np.unique(counts.site[recent], return_index=True, return_inverse=True)
    if len(first) < tables.MIN_SITES:
        return None
    means = np.bincount(site, fit.fitted[recent]) / np.bincount(site)
    # The surveys are in order of site and year.
    gaps = np.diff(counts.year)[np.diff(counts.site) == 0]
    newcomers = (len(fit.design.site_of_pair) - len(fit.sites)) / len(gaps)
    turnover = 1 - (1 - newcomers) ** (1 / gaps.mean())
    share_surveyed = recent.sum() / (len(first) * span)
    sds = fit.site_sd, fit.pair_sd, fit.slope_sd, fit.year_sd
    first_year = fit.first_year_effect if counts.first_year.any() else None
    return power.Scheme(
        means,
        float(share_surveyed),
        float(turnover),
        fit.size,
        *sds,
        first_year,
        power.Spells.of(fit),
    )
