"""A region's species lists with their observers, and the rows that describe lasting change."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.change.lasting import lasting_change, site_means
from pipeline_lib.estimators.change.triples import Lists, Triples
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.observers import OBSERVER, UNKNOWN, observer_labels


def known_observers(region: Region, context: Context, column: str = OBSERVER) -> Ints | None:
    """A label for each survey; None unless at least half of them have an observer."""
    labels = observer_labels(region, column)
    if labels is None:
        return None
    n_unknown = int((labels == UNKNOWN).sum())
    if 2 * n_unknown > len(labels):
        detail = f"Most surveys have no {column}, so changes of observer are not allowed for."
        context.note("no_observer", detail, n_unknown, action="not_applied")
        return None
    if n_unknown:
        detail = f"Surveys with no {column} are left out of what is compared under one observer."
        context.note("no_observer", detail, n_unknown)
    return labels


def not_looked_for(everything: Communities) -> csr_array:
    """Surveys by species: true where the species has a blank on a unit that was surveyed."""
    survey, species = everything.blanks
    shape = len(everything), len(everything.species_codes)
    return csr_array((np.ones(len(survey), dtype=bool), (survey, species)), shape)


def by_survey_and_species(group: Communities, values: np.ndarray) -> csr_array:
    """From a value for each of the group's rows."""
    return csr_array(
        (values, (group.survey, group.species)), (len(group), len(group.species_codes))
    )


def lists_of(group: Communities, observer: Ints | None, unknown: csr_array | None = None) -> Lists:
    """Sites are numbered in the order of `np.unique(group.sites)`."""
    site = np.unique(group.sites, return_inverse=True)[1]
    times = by_survey_and_species(group, group.units_detected)
    observer = np.zeros_like(site) if observer is None else observer
    return Lists(site, group.years.astype(np.int64), observer, group.n_units, times, unknown)


def lasting_row(*parts: Triples) -> dict[str, Any]:
    """`LASTING_COLUMNS`, but for `same_observer`, and the estimate. The triples have one column."""
    lasting = lasting_change(*parts)
    estimate, se, lower, upper, status = (part.item() for part in lasting.mean.parts())
    if se == 0:
        se, lower, upper, status = np.nan, np.nan, np.nan, "no_spread"
    row = {"n_sites": lasting.n_sites, "n_triples": 0, "se_years": lasting.se_years.item()}
    if lasting.n_sites:
        years = np.concatenate([[part.first_year, part.far_year] for part in parts], axis=None)
        row |= {
            "n_triples": sum(map(len, parts)),
            "year_from": years.min(),
            "year_to": years.max(),
            "naive": np.mean([site_means(part.site, part.missing_far).mean() for part in parts]),
            "floor": np.mean([site_means(part.site, part.missing_near).mean() for part in parts]),
        }
    lower, upper = np.clip([lower, upper], -1, 1)
    return row | {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "status": status}
