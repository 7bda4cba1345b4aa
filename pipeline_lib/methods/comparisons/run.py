"""Communities compared between two sites, and between two groups of species at each site."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.estimators.arrays import Bools
from pipeline_lib.estimators.dynamics.estimates import (
    PairEstimates,
    Streams,
    estimate_pairs,
    joined,
)
from pipeline_lib.estimators.dynamics.groups import (
    OF_A_PAIR,
    OF_ONE_SURVEY,
    compare_rates,
    compare_richness,
)
from pipeline_lib.estimators.dynamics.rates import PUBLISHED, fit_pairs
from pipeline_lib.estimators.dynamics.samples import SpeciesLists
from pipeline_lib.methods.common.diversity.counts import SpeciesCounts, pair_dissimilarities
from pipeline_lib.methods.common.dynamics.pairs import (
    Pairs,
    assumption_rows,
    find_pairs,
    mean_rows,
    pair_rows,
    times_found,
)
from pipeline_lib.methods.comparisons.settings import ComparisonsSettings
from pipeline_lib.methods.comparisons.tables import (
    GROUP_COMPARISONS,
    GROUP_MEANS,
    PLACE_COMPARISONS,
    PLACE_DISSIMILARITY,
    PLACE_NAMES,
    PLACE_TESTS,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, down, estimate_rows
from pipeline_lib.settings import includes_year
from pipeline_lib.survey.communities import Communities
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse.schema import Table

Parts = Iterator[tuple[Table, pa.Table]]
Place = tuple[str, str]
Side = tuple[Place, dict[str, Communities]]
"""A site, and its region's communities by group."""


def run(survey: Survey, settings: ComparisonsSettings, context: Context) -> Output:
    if not (settings.places or settings.groups):
        context.note(
            "nothing_listed", "List `places` or `groups` to compare.", action="not_applied"
        )
    parts = list(_compare_places(survey, context, settings)) if settings.places else []
    for region in survey.regions if settings.groups else ():
        parts += _compare_groups(context, region, settings)
    return collected(parts)


def _find_place(context: Context, name: str, places: Sequence[Place]) -> Place | None:
    for spelling in ("/".join, lambda place: place[1]):
        matches = [place for place in places if spelling(place).casefold() == name.casefold()]
        if len(matches) > 1:
            options = ", ".join("/".join(place) for place in matches[:5])
            cause = f"comparisons.places: more than one site is called '{name}'."
            raise InputError(cause, f"Put its region first, as in {options}.", "config.yaml")
        if matches:
            return matches[0]
    detail = f"The site '{name}' is not in the data, so it is not compared. Write region/site."
    context.note("unknown_place", detail, action="not_applied")
    return None


def _compare_places(survey: Survey, context: Context, settings: ComparisonsSettings) -> Parts:
    regions = {region.code: region for region in survey.regions}
    places = [
        (name, site)
        for name, region in regions.items()
        for site in region.read("sites", ["site"])["site"].to_pylist()
    ]
    groups_of = cache(lambda name: {g.species_group: g for g in regions[name].communities()})
    found = ([_find_place(context, name, places) for name in pair] for pair in settings.places)
    for one, other in dict.fromkeys((one, other) for one, other in found if one and other):
        here, there = groups_of(one[0]), groups_of(other[0])
        years = [
            year
            for site, year in here["all"].index
            if site == one[1]
            and (other[1], year) in there["all"].index
            and includes_year(settings.years, year)
        ]
        if not years:
            detail = f"{'/'.join(one)} and {'/'.join(other)} share none of the years asked for."
            context.note("no_shared_year", detail, action="not_applied")
            continue
        for name in here:
            yield from _two_places(context, one, other, (here[name], there[name]), years, settings)
            yield from _dissimilarity(name, (one, here), (other, there), years)


def _dissimilarity(group: str, one: Side, other: Side, years: list[int]) -> Parts:
    keys = dict(zip(("region", "site", "region_to", "site_to"), one[0] + other[0], strict=True))
    sides = one[1], other[1]
    first, second = (
        np.array([groups[group].index[site, year] for year in years])
        for (_, site), groups in (one, other)
    )
    for data, (here, there) in {
        "abundance": [
            SpeciesCounts.of_individuals(groups[group], groups["all"]) for groups in sides
        ],
        "incidence": [SpeciesCounts.of_units(groups[group]) for groups in sides],
    }.items():
        for name, values in pair_dissimilarities(here, first, there, second).items():
            labels = {"year": years, "species_group": group, "data": data, "quantity": name}
            yield PLACE_DISSIMILARITY, estimate_rows(values, **labels, **keys)


def _species_list(group: Communities, site: str, year: int) -> tuple[list[str], Bools]:
    survey = group.index[site, year]
    return [group.species_codes[i] for i in group.species[group.rows(survey)]], group.matrix(survey)


def _two_places(
    context: Context,
    one: Place,
    other: Place,
    groups: tuple[Communities, Communities],
    years: list[int],
    settings: ComparisonsSettings,
) -> Parts:
    sides = zip(groups, (one[1], other[1]), strict=True)
    lists = SpeciesLists.of([_species_list(g, site, year) for g, site in sides for year in years])
    fit = fit_pairs(lists.tally(*np.arange(2 * len(years)).reshape(2, -1)))
    key = (*one, *other, groups[0].species_group)
    estimates = estimate_pairs(
        fit, list(PUBLISHED), settings.replicates, lambda i: context.rng(*key, years[i])
    )
    columns = ("region", "site", "region_to", "site_to", "species_group")
    keys = {"year": down(years), **dict(zip(columns, key, strict=True))}
    names = [PLACE_NAMES.get(name, name) for name in PUBLISHED]
    yield PLACE_COMPARISONS, pair_rows(context, keys, names, estimates)
    yield PLACE_TESTS, assumption_rows(keys, fit.tallies)


def _compare_groups(context: Context, region: Region, settings: ComparisonsSettings) -> Parts:
    in_region = context.of(region)
    groups = {group.species_group: group for group in region.communities()}
    everything = groups["all"]
    chosen = np.flatnonzero([includes_year(settings.years, y) for y in everything.years.tolist()])
    if not len(chosen):
        in_region.note("no_years", "No survey lies in the years asked for.", action="not_applied")
    surveys = Pairs.of(everything, chosen, chosen)
    pairs = find_pairs(in_region, everything, settings.pairs)
    for compared in settings.groups:
        if unknown := [name for name in compared if name not in groups]:
            detail = f"There is no group '{unknown[0]}' to compare. {suggest(unknown[0], groups)}"
            context.note("unknown_group", detail, action="not_applied")
            continue
        codes = np.arange(len(everything.species_codes))
        members = np.array([np.isin(codes, groups[name].species) for name in compared])
        for names, among in ((OF_ONE_SURVEY, surveys), (OF_A_PAIR, pairs)):
            if len(among):
                streams = among.streams(in_region, *compared)
                compare = _comparer(everything, members, among, settings.replicates, streams)
                estimates = joined(context.map(compare, range(len(among))))
                yield from _group_rows(in_region, among, compared, names, estimates)


def _comparer(
    everything: Communities,
    members: Bools,
    pairs: Pairs,
    replicates: int,
    streams: Streams,
) -> Callable[[int], PairEstimates]:
    """Compares the groups at a position of `pairs`; a survey paired with itself, in richness."""

    def compare(i: int) -> PairEstimates:
        surveys = [pairs.first[i], pairs.second[i]]
        species = np.union1d(*(everything.species[everything.rows(survey)] for survey in surveys))
        times, belongs = times_found(everything, surveys), members[:, species]
        times, belongs = times[belongs.any(axis=0)], belongs[:, belongs.any(axis=0)]
        n_units = everything.n_units[surveys].tolist()
        if surveys[0] == surveys[1]:
            return compare_richness(times[:, 0], belongs, n_units[0], replicates, streams(i))
        return compare_rates(times, belongs, n_units, replicates, streams(i))

    return compare


def _group_rows(
    context: Context,
    pairs: Pairs,
    compared: tuple[str, str],
    names: Sequence[str],
    estimates: PairEstimates,
) -> Parts:
    labels = {
        "region": str(context.region),
        "species_group": compared[0],
        "baseline_group": compared[1],
    }
    yield GROUP_COMPARISONS, pair_rows(context, pairs.keys(**labels), names, estimates)
    for name, values, naive in zip(names, estimates.estimate.T, estimates.naive.T, strict=True):
        yield GROUP_MEANS, mean_rows(pairs, values, naive, quantity=name, **labels)


METHOD = Method(
    Survey,
    ComparisonsSettings,
    (PLACE_COMPARISONS, PLACE_TESTS, PLACE_DISSIMILARITY, GROUP_COMPARISONS, GROUP_MEANS),
    run,
    parallel=True,
    memory_mb=2000,
)
