"""`region_summary`: the means over sites of every table that is declared as `summarised`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.means import group_means
from pipeline_lib.methods.frame.rows import distinct_rows, estimate_rows
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import BrokenTableError, conform
from pipeline_lib.warehouse.schema import (
    REGION,
    REGION_SUMMARY,
    SPECIES_GROUP,
    Column,
    Table,
    estimates_table,
    failure,
    warning,
)

_STANDING_KEYS = (
    REGION,
    Column("stage", "text", "The table whose estimates are averaged."),
    Column("year", "integer", "The year, for tables that have one."),
    Column("year_from", "integer", "The earlier year, for tables of pairs."),
    Column("year_to", "integer", "The later year, for tables of pairs."),
    SPECIES_GROUP,
    Column("estimator", "text", "The estimator, for `richness`."),
    Column("model", "text", "The model, for `closed_models`."),
)
"""The columns of every summary, whichever stages ran."""

_INHERITED = {
    "blank_counts": warning("Some of the averaged estimates take a species' blank for a miss."),
    "unequal_units": warning("Some of the averaged estimates compare unequal numbers of units."),
    "far_extrapolated": warning(
        "Some of the averaged estimates are extrapolated too far to be trusted."
    ),
}
"""The statuses that a mean takes from any of its estimates."""

_STATUSES = {
    "one_site": warning("Only one site has an estimate, so the spread between sites is unknown."),
    "some_unbounded": warning(
        "Some of the averaged estimates have no upper limit, so the true mean "
        "may lie above this interval."
    ),
    **_INHERITED,
    "no_sites": failure("No site has an estimate."),
}


def summary_table(summarised: Sequence[Table]) -> Table:
    """The declaration, with every key of these tables but the site."""
    keys = {column.name: column for column in _STANDING_KEYS}
    for table in summarised:
        for column in (c for c in table.columns if c.name in table.summary_keys):
            if keys.setdefault(column.name, column).type != column.type:
                raise BrokenTableError(f"summarised tables differ in the type of {column.name}")
    return estimates_table(
        REGION_SUMMARY,
        "Means over the sites of a region, for each value of a table's other keys. The standard "
        "error comes from the spread between sites, which includes each site's own sampling "
        "error; the interval is Student's, cut off at 0 for counts and at 0 and 1 for shares. "
        "Neither covers a bias that all sites share, so quote `findings` for a region.",
        tuple(keys.values()),
        {"*": "The quantity of the same name in the stage's table."},
        _STATUSES,
        extra=(
            Column("n_sites", "integer", "The sites with an estimate."),
            Column("n_sites_missing", "integer", "The sites left out because theirs is null."),
            Column("naive", "number", "The mean naive value of the same sites."),
        ),
    )


def summarise(region: Region, summarised: Sequence[Table]) -> pa.Table:
    """One region's rows of `region_summary`."""
    declared = summary_table(summarised)
    by_name = sorted(summarised, key=lambda table: table.name)
    return pa.concat_tables(conform(declared, _means(t, region.read(t.name))) for t in by_name)


def _means(table: Table, rows: pa.Table) -> pa.Table:
    keys = [*table.summary_keys, "quantity"]
    first, group = distinct_rows(rows, keys)
    values = rows["estimate"].to_numpy()
    averaged = ~np.isnan(values)
    means = group_means(values, group, len(first))
    naive = group_means(np.where(averaged, _naive(table, rows), np.nan), group, len(first))

    def among_averaged(condition: np.ndarray) -> np.ndarray:
        return np.bincount(group, averaged & condition, len(first)) > 0

    unbounded = rows["lower"].is_valid().to_numpy() & rows["upper"].is_null().to_numpy()
    warnings = {
        "no_sites": means.n == 0,
        "one_site": means.n == 1,
        "some_unbounded": among_averaged(unbounded),
    }
    for flag in _INHERITED:
        warnings[flag] = among_averaged(pc.equal(rows["status"], flag).to_numpy())
    # Student's limits may leave the range of a share or a count; the mean itself cannot.
    quantities = [table.quantity(name) for name in rows["quantity"].take(first).to_pylist()]
    lowest, highest = np.array([(q.lowest, q.highest) for q in quantities]).reshape(-1, 2).T
    means = replace(
        means,
        lower=np.maximum(means.lower, np.minimum(lowest, means.estimate)),
        upper=np.minimum(means.upper, np.maximum(highest, means.estimate)),
        status=np.select(list(warnings.values()), list(warnings), "ok"),
    )
    return estimate_rows(
        means,
        **{name: rows[name].take(first).to_pylist() for name in keys},
        stage=table.name,
        n_sites=means.n,
        n_sites_missing=np.bincount(group) - means.n,
        naive=naive.estimate,
    )


def _naive(table: Table, rows: pa.Table) -> Floats:
    """The table's own naive values, or those of the quantity that each quantity names for it."""
    if "naive" in rows.column_names:
        return rows["naive"].to_numpy()
    naive = np.full(rows.num_rows, np.nan)
    for name, quantity in table.quantities.items():
        if quantity.naive:
            first, survey = distinct_rows(rows, ["site", *table.summary_keys])
            is_naive, is_own = (
                pc.equal(rows["quantity"], each).to_numpy() for each in (quantity.naive, name)
            )
            of_survey = np.full(len(first), np.nan)
            of_survey[survey[is_naive]] = rows["estimate"].to_numpy()[is_naive]
            naive[is_own] = of_survey[survey[is_own]]
    return naive
