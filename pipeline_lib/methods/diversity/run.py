"""Hill numbers and coverage of each survey, and the dissimilarity of years and of sites."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Ints
from pipeline_lib.estimators.diversity.hill import SAFE_EXTRAPOLATION, HillNumbers
from pipeline_lib.estimators.estimate import stack
from pipeline_lib.estimators.richness.curves import round_efforts
from pipeline_lib.methods.common.diversity.counts import (
    SpeciesCounts,
    check_counts,
    pair_dissimilarities,
)
from pipeline_lib.methods.common.dynamics.pairs import find_pairs
from pipeline_lib.methods.diversity.places import site_pairs
from pipeline_lib.methods.diversity.settings import DiversitySettings
from pipeline_lib.methods.diversity.tables import (
    DISSIMILARITY,
    DIVERSITY,
    DIVERSITY_CURVES,
    SITE_DISSIMILARITY,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, down, estimate_rows
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.schema import Table

ROWS_PER_BATCH = 200_000
"""Species times replicates that are estimated together: enough to spread NumPy's overhead."""

Parts = Iterator[tuple[Table, pa.Table]]


def _batches(group: Communities, replicates: int) -> list[Ints]:
    rows_before = (group.starts[:-1] + np.arange(len(group))) * (1 + replicates)
    ends = np.flatnonzero(np.diff(rows_before // ROWS_PER_BATCH)) + 1
    return np.split(np.arange(len(group)), ends)


def _curve_sizes(finds: SpeciesCounts) -> list[int]:
    """The same for all surveys, so that a mean over sites shows how many fall short of a size."""
    largest = SAFE_EXTRAPOLATION * int(finds.sizes().max())
    # Without 15, 150, ... a survey of 900 would have no point between 1,000 and twice its size.
    halfway = [15 * 10**power for power in range(len(str(largest)))]
    return sorted(size for size in [*round_efforts(largest), *halfway] if size <= largest)


def _hill_rows(
    context: Context, finds: SpeciesCounts, surveys: Ints, settings: DiversitySettings
) -> Parts:
    group, orders = finds.group, sorted(set(settings.orders))
    sites, years = [group.sites[i] for i in surveys], group.years[surveys]
    hill = HillNumbers.of(
        [finds.times[group.rows(i)] for i in surveys],
        None if finds.n_units is None else finds.n_units[surveys],
        orders,
        settings.replicates,
        lambda i: context.rng("diversity", sites[i], years[i], group.species_group),
    )
    keys = {"site": sites, "year": years, "species_group": group.species_group, "q": down(orders)}
    no_counts, observed = finds.no_counts[surveys], hill.observed()
    seen = observed["diversity"].withheld(no_counts, "no_counts").estimate
    for basis, level, quantities in [
        ("observed", np.nan, observed),
        ("asymptotic", np.nan, hill.asymptotic()),
        *(("size", float(size), hill.at_size(size)) for size in set(settings.sizes)),
        *(("coverage", level, hill.at_coverage(level)) for level in set(settings.coverage)),
    ]:
        for name, values in quantities.items():
            naive = seen if name == "diversity" else np.nan
            labels = {"basis": basis, "level": level, "quantity": name, "naive": naive}
            yield (
                DIVERSITY,
                estimate_rows(values.withheld(no_counts, "no_counts"), **labels, **keys),
            )
    if settings.curves and (sizes := _curve_sizes(finds)):
        points, size = [hill.at_size(size) for size in sizes], down(sizes, axes=3)
        too_far = (size > SAFE_EXTRAPOLATION * hill.own.size) & (hill.own.observed > 0)
        for name in DIVERSITY_CURVES.quantities:
            curve = stack([point[name] for point in points])
            curve = curve if name == "diversity" else curve.at(np.s_[:, None])
            curve = curve.withheld(too_far, "beyond_reach").withheld(no_counts, "no_counts")
            yield DIVERSITY_CURVES, estimate_rows(curve, size=size, quantity=name, **keys)


def _dissimilarity_rows(
    context: Context, groups: list[SpeciesCounts], settings: DiversitySettings
) -> Parts:
    surveys = groups[0].group
    sites, years = np.array(surveys.sites, dtype=object), surveys.years
    first, second = site_pairs(context, surveys, settings.places)
    compared = [
        (SITE_DISSIMILARITY, first, second, {"site_to": sites[second], "year": years[first]})
    ]
    if years.min() < years.max() or not isinstance(settings.pairs, str):
        pairs = find_pairs(context, surveys, settings.pairs)
        spans = {"year_from": years[pairs.first], "year_to": years[pairs.second]}
        compared.append((DISSIMILARITY, pairs.first, pairs.second, spans))
    for table, first, second, keys in compared:
        for finds in groups if len(first) else ():
            keys |= {"site": sites[first], "species_group": finds.group.species_group}
            for name, values in pair_dissimilarities(finds, first, finds, second).items():
                yield table, estimate_rows(values, quantity=name, **keys)


def trial(region: Region, settings: DiversitySettings, context: Context) -> None:
    everything = region.communities()[0]
    if settings.data == "abundance":
        check_counts(context, everything, may_skip=settings.without_counts == "skip")
    site_pairs(context, everything, settings.places)


def run(region: Region, settings: DiversitySettings, context: Context) -> Output:
    communities = region.communities()
    if settings.data == "abundance":
        check_counts(context, communities[0], may_skip=settings.without_counts == "skip")
        groups = [SpeciesCounts.of_individuals(group, communities[0]) for group in communities]
    else:
        groups = [SpeciesCounts.of_units(group) for group in communities]
    dissimilarity = list(_dissimilarity_rows(context, groups, settings))
    batches = [(f, surveys) for f in groups for surveys in _batches(f.group, settings.replicates)]
    hill = context.map(lambda batch: list(_hill_rows(context, *batch, settings)), batches)
    return collected(chain(dissimilarity, *hill))


METHOD = Method(
    Region,
    DiversitySettings,
    [DIVERSITY, DIVERSITY_CURVES, DISSIMILARITY, SITE_DISSIMILARITY],
    run,
    parallel=True,
    trial=trial,
    memory_mb=2000,
)
