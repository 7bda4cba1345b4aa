"""The columns and statuses of tables of lasting change."""

from pipeline_lib.estimators.change.lasting import MIN_FIRST_YEARS, MIN_SITES
from pipeline_lib.warehouse.schema import Column, failure, warning

LAG = Column("lag", "integer", "The years between the first survey and the last of the three.")

LASTING_COLUMNS = (
    Column(
        "n_sites",
        "integer",
        "The sites with three surveys to compare: a first, one `floor_lag` years later and "
        "one `lag` years later.",
        over_regions="sum",
    ),
    Column("n_triples", "integer", "The sets of three such surveys.", over_regions="sum"),
    Column("year_from", "integer", "The first year of any of them."),
    Column("year_to", "integer", "The last year of any of them."),
    Column("same_observer", "boolean", "Whether the three surveys are known to share an observer."),
    Column(
        "naive",
        "number",
        "The share of the first survey's species that was not found `lag` years later.",
        over_regions="mean",
    ),
    Column(
        "floor",
        "number",
        "The share that was not found `floor_lag` years later. The estimate is `naive` minus this.",
        over_regions="mean",
    ),
    Column("se_years", "number", "The part of `se` from years that are good or bad everywhere."),
)

LASTING_STATUSES = {
    "no_triples": failure(
        "No site has three surveys that can be compared (a first, one `floor_lag` years later "
        "and one `lag` years later), so change cannot be told from misses."
    ),
    "too_few_sites": warning(
        f"With fewer than {MIN_SITES} sites there is no interval, and change "
        "cannot be told from misses."
    ),
    "too_few_years": warning(
        f"With first surveys in fewer than {MIN_FIRST_YEARS} years there is no "
        "interval, and change cannot be told from one odd year's misses."
    ),
    "no_spread": warning("Every site gives the same value, so there is no interval."),
}


DEFAULT_LAG = 5
