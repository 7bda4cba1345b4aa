"""The survey model that every source becomes, and the two tables derived from it."""

from pipeline_lib.warehouse.schema import (
    REGION,
    SITE,
    SPECIES,
    SPECIES_GROUP,
    YEAR,
    Column,
    Table,
)

UNCOUNTED = float("inf")
"""Present, not counted, in arrays: above zero like any find, but it spoils a careless sum."""

SITES = Table(
    "sites",
    "The sites with at least one survey. Site covariates follow these columns.",
    (
        REGION,
        SITE,
        Column("site_name", "text", "The site's name, where the source gives one."),
        Column("latitude", "number", "Degrees north."),
        Column("longitude", "number", "Degrees east."),
    ),
    key=("region", "site"),
    takes_covariates=True,
)

SURVEYS = Table(
    "surveys",
    "One row per site and year surveyed. Covariates of the survey follow these columns.",
    (
        REGION,
        SITE,
        YEAR,
        Column("n_units", "integer", "The number of units surveyed."),
        Column("units", "text", "A character per unit: `1` surveyed, `.` not surveyed."),
        Column("n_fine_units", "integer", "The number of finer units (the BBS's 50 stops)."),
    ),
    key=("region", "site", "year"),
    takes_covariates=True,
)

VISITS = Table(
    "visits",
    "One row per unit surveyed (segment, stop, visit or quadrat). Visit covariates follow.",
    (
        REGION,
        SITE,
        YEAR,
        Column("visit", "integer", "The unit's place in the history, from 1."),
        Column("visit_name", "text", "What the source calls the unit, if not that number."),
    ),
    key=("region", "site", "year", "visit"),
    takes_covariates=True,
)

SPECIES_LIST = Table(
    "species",
    "The species in the analysed records.",
    (
        SPECIES,
        Column("common_name", "text", "The English name, where the source gives one."),
        Column("scientific_name", "text", "Genus and species, where the source gives them."),
    ),
    key=("species",),
    takes_covariates=True,
)

DETECTIONS = Table(
    "detections",
    "The counts of a species in a survey. A species without a row counts zero on every unit "
    "surveyed.",
    (
        REGION,
        SITE,
        YEAR,
        SPECIES,
        Column("count", "number", "The sum over the units; null if a find was not counted."),
        Column(
            "unit_counts",
            "numbers",
            "The count on each unit; null where not surveyed, or found but not counted.",
        ),
        Column("fine_units", "integer", "The finer units with the species (`StopTotal`)."),
        Column(
            "uncounted_units",
            "numbers",
            "The units, from 1, on which it was present but not counted; null if there are none.",
        ),
        Column(
            "distances",
            "numbers",
            "From a list with a row per animal or group: the distance of each, nearest first.",
        ),
        Column("group_sizes", "numbers", "The number of animals at each of those distances."),
    ),
    key=("region", "site", "year", "species"),
)

SIGHTINGS = Table(
    "sightings",
    "For distance sampling, a row per animal or group. The covariates that differ between the "
    "sightings of one visit follow these columns.",
    (
        REGION,
        SITE,
        YEAR,
        SPECIES,
        Column("file", "text", "The file that holds the record."),
        Column("row", "integer", "Its row there."),
        Column("visit", "integer", "The visit's place in the history, from 1."),
        Column("distance", "number", "From the line or point, in the file's unit."),
        Column("size", "number", "The number of animals; null if they were not counted."),
    ),
    key=("region", "site", "year", "species", "file", "row"),
    takes_covariates=True,
)

ROLES = Table(
    "roles",
    "The columns that say how the sampling was done, if there are any. The values of each are a "
    "covariate under the name of its role, in the file's own unit.",
    (
        REGION,
        Column("role", "text", "Such as `stratum`, `area`, `effort` or `weight`."),
        Column("header", "text", "The column's header in the file."),
        Column("unit", "text", "As the config's `measured_in` gives it."),
    ),
    key=("region", "role"),
)

DATA_QUALITY = Table(
    "data_quality",
    "Each kind of record that was dropped or doubted, and each rule that could not be applied.",
    (
        Column("region", "text", "The region concerned; null for the whole source."),
        Column("file", "text", "The file, with the member of an archive after it."),
        Column("action", "text", "`dropped`, `merged`, `doubted`, `skipped` or `not_applied`."),
        Column("reason", "text", "A short code for the cause."),
        Column("rows", "integer", "The number of the file's rows concerned."),
        Column("detail", "text", "The cause in words, with an example."),
    ),
    key=("region", "file", "action", "reason", "detail"),
)

HISTORIES = Table(
    "histories",
    "The detection history of each row of `detections`.",
    (
        REGION,
        SITE,
        YEAR,
        SPECIES,
        Column("history", "text", "A character per unit: `1` found, `0` not, `.` not surveyed."),
    ),
    key=("region", "site", "year", "species"),
)

FREQUENCIES = Table(
    "frequencies",
    "How many species of a survey were found on exactly 1, 2, ... of its units.",
    (
        REGION,
        SITE,
        YEAR,
        SPECIES_GROUP,
        Column("units_detected", "integer", "From 1 to the number of units surveyed."),
        Column("n_species", "integer", "The species found on exactly that many units."),
    ),
    key=("region", "site", "year", "species_group", "units_detected"),
)

REGIONS = Table(
    "regions",
    "The regions analysed.",
    (
        REGION,
        Column("region_name", "text", "The region's full name."),
        Column("simulated", "boolean", "Whether the records are simulated."),
    ),
    key=("region",),
)

GROUP_MEMBERS = Table(
    "group_members",
    "The species of each group in the config, as codes of the `species` table.",
    (SPECIES_GROUP, SPECIES),
    key=("species_group", "species"),
)

PARTITIONED = (SITES, SURVEYS, VISITS, SPECIES_LIST, DETECTIONS)
"""What a reader gives for each region."""
OPTIONAL = (ROLES, SIGHTINGS)
"""What it gives too, where the design has them."""
DERIVED = (HISTORIES, FREQUENCIES)
