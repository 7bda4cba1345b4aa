"""The `shared_occupancy` stage: borrowing from other species, years or regions.

MacKenzie et al. (2005): fit all members of a pool together with some parameters in common, and
let AIC judge that against separate fits.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.hierarchical import sharing
from pipeline_lib.estimators.hierarchical.comparison import aic_table, averaged, best_status
from pipeline_lib.estimators.hierarchical.plan import MAX_PARAMETERS, Plan, batches
from pipeline_lib.methods.family.records import TABLES, Records
from pipeline_lib.methods.family.samples import Sampler
from pipeline_lib.methods.family.tables import AVERAGE
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import broadcast_rows, collected, down, estimate_rows
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.methods.shared_occupancy import tables
from pipeline_lib.methods.shared_occupancy.settings import Across, SharedOccupancySettings
from pipeline_lib.settings import includes_year
from pipeline_lib.survey.model import Region, Survey
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.schema import Table

MEMBER_COLUMN = {"species": "species", "years": "year", "regions": "region"}


@dataclass(frozen=True)
class Pool:
    """Members whose visits lie end to end in `plan`, each as one of its layout's seasons."""

    across: Across
    keys: dict[str, Any]
    """The columns that all members have in common; `species` has a row per batched species."""
    members: np.ndarray
    plan: Plan
    found: Bools


def run(survey: Survey, settings: SharedOccupancySettings, context: Context) -> Output:
    pieces = []
    for pools in _pools_by_place(survey, settings, context):
        for rows in context.map(lambda pool: list(_rows(pool, settings)), pools):
            pieces += rows
    return collected(pieces)


def trial(survey: Survey, settings: SharedOccupancySettings, context: Context) -> None:
    for pools in _pools_by_place(survey, settings, context):
        for pool in pools:
            if pool.plan.obstacle:
                detail = f"The model across {pool.across} cannot be fitted. {pool.plan.obstacle[1]}"
                context.note("model_not_fitted", detail, action="not_applied")


def _pools_by_place(
    survey: Survey, settings: SharedOccupancySettings, context: Context
) -> Iterator[list[Pool]]:
    species = choose_species(survey, settings.species, context)
    for across in dict.fromkeys(settings.across):
        each_alone = [[region] for region in survey.regions]
        for regions in [survey.regions] if across == "regions" else each_alone:
            yield list(_pools(context, regions, across, species, settings))


def _pools(
    context: Context,
    regions: Sequence[Region],
    across: Across,
    species: list[str],
    settings: SharedOccupancySettings,
) -> Iterator[Pool]:
    years = sorted({y for r in regions for y in r.read("surveys", ["year"])["year"].to_pylist()})
    if settings.years != "auto":
        years = [year for year in years if includes_year(settings.years, year)]
    elif across != "years":
        years = years[-1:]
    where = "" if across == "regions" else f" of {regions[0].code}"
    read = {name: _stacked(regions, name, years) for name in TABLES} if years else {}
    if read and settings.species == "all":
        species = sorted(pc.unique(read["detections"]["species"]).to_pylist())
    if not read or not species:
        context.note("nothing_to_share", f"No records{where} to pool.", action="not_applied")
        return
    records = Records(read, species)
    sampler = Sampler(records, {"member": settings.model.specification})
    labels = records.years if across == "years" else read["surveys"]["region"].to_numpy()
    for year in [None] if across == "years" else years:
        surveys = np.flatnonzero((records.years == year) | (year is None))
        keys = {"across": across, "region": regions[0].code, "year": year}
        if across == "species":
            pools = _species_pools(keys, sampler, surveys, settings)
        else:
            pools = _survey_pools(keys, sampler, surveys, settings, labels)
        for pool in pools:
            if len(pool.members) > 1:
                yield pool
            else:
                detail = f"Fewer than two {across}{where} have usable visits in {year or 'all'}."
                context.note("nothing_to_share", detail, action="not_applied")
    sampler.report(context, f"the models shared across the {across}{where}")


def _stacked(regions: Sequence[Region], name: str, years: list[int]) -> pa.Table:
    """The regions' rows for those years, with site names that are unique among regions."""
    pieces = []
    for region in regions:
        table = region.read(name)
        if name != "sites":
            table = table.filter(pc.is_in(table["year"], pa.array(years)))
        site = pc.binary_join_element_wise(region.code, table["site"], "\x1f")
        pieces.append(table.set_column(table.column_names.index("site"), "site", site))
    return parquet.stacked(pieces)


def _species_pools(
    keys: dict[str, Any], sampler: Sampler, surveys: Ints, settings: SharedOccupancySettings
) -> Iterator[Pool]:
    """One pool, in which each species has its own copy of the sites."""
    records = sampler.records
    sample = sampler.sample(surveys, records.surveyed)
    everyone = np.arange(len(records.species))
    visited = sample.layout.surveyed & ~records.skipped(everyone, sample.surveys)
    found = records.found(everyone, sample.surveys) & visited
    if settings.species == "all":
        visited[~found.any(axis=(1, 2))] = False
    plan = sharing.stacked_species(sampler.plan(sample, settings.model.specification), visited)
    members = records.species[visited.any(axis=(1, 2))]
    yield Pool("species", keys, members, plan, found[visited.any(axis=2)][None])


def _survey_pools(
    keys: dict[str, Any],
    sampler: Sampler,
    surveys: Ints,
    settings: SharedOccupancySettings,
    labels: np.ndarray,
) -> Iterator[Pool]:
    """A pool for each batch of species, whose members are the surveys' `labels`."""
    records = sampler.records
    for group, visited in records.efforts():
        sample = sampler.sample(surveys, visited)
        members, member = np.unique(labels[sample.surveys], return_inverse=True)
        layout = replace(sample.layout, season=member, n_seasons=len(members))
        plan = replace(sampler.plan(sample, settings.model.specification), layout=layout)
        for batch in batches(group, layout, len(members)):
            named = keys | {"species": down(records.species[batch])}
            yield Pool(keys["across"], named, members, plan, records.found(batch, sample.surveys))


def _rows(pool: Pool, settings: SharedOccupancySettings) -> Iterator[tuple[Table, pa.Table]]:
    plan, member = pool.plan, MEMBER_COLUMN[pool.across]
    state, detection = plan.kind.PARTS
    apart = {"detection": [state], "occupancy": [detection], "both": []}
    for part in (part for shared in settings.share for part in apart[shared]):
        _check_size(pool, part)
    pooled = {"separate": sharing.fit_separately(plan, pool.found)}
    for shared in dict.fromkeys(settings.share):
        pooled[f"shared_{shared}"] = sharing.fit_together(plan, pool.found, apart[shared])

    for name, each in pooled.items():
        owners, parts, terms = zip(*each.terms, strict=True)
        labels = [None if owner is None else pool.members.item(owner) for owner in owners]
        keys = pool.keys | {"model": name, member: labels, "part": parts, "term": terms}
        yield tables.SHARED_COEFFICIENTS, estimate_rows(each.fits.coefficients, **keys)

    models = [each.fits for each in pooled.values()]
    compared = aic_table(models, settings.criterion)
    keys = {name: np.ravel(value) for name, value in pool.keys.items()}
    keys |= {member: None, "model": down(list(pooled)), "n_members": len(pool.members)}
    yield tables.SHARED_MODELS, broadcast_rows(**keys, **compared)

    naive = plan.layout.season_means(np.asarray((pool.found & plan.layout.surveyed).any(axis=2)))
    results = {name: (each.fits.quantities, each.fits.status) for name, each in pooled.items()}
    weights = compared["weight"]
    results[AVERAGE] = averaged(models, weights, ["occupancy"]), best_status(models, weights)
    for name, (quantities, status) in results.items():
        for quantity, values in sharing.by_member(quantities, status).items():
            keys = pool.keys | {"model": name, member: pool.members, "quantity": quantity}
            keys["naive"] = naive if quantity == "occupancy" else np.nan
            yield tables.SHARED_OCCUPANCY, estimate_rows(values, **keys)


def _check_size(pool: Pool, part: str) -> None:
    if len(pool.members) * pool.plan.parts[part].width > MAX_PARAMETERS:
        raise InputError(
            f"Sharing across {len(pool.members)} {pool.across} needs more than "
            f"{MAX_PARAMETERS} parameters.",
            f"Pool fewer {pool.across}, or shorten the {part} formula.",
        )


METHOD = Method(
    Survey,
    SharedOccupancySettings,
    tables.TABLES,
    run,
    trial=trial,
    handles_gaps=True,
    parallel=True,
    memory_mb=4000,
    minutes=60,
)
