"""SQL that several methods' claims share."""

ANY = "'nan'::DOUBLE"
YEAR = "year AS year_from, year AS year_to"
PERIOD = "year_from, year_to"
VALUE = "estimate, se, lower, upper"
INTERVAL = "[estimate, lower, upper]"
LATEST = "QUALIFY year = max(year) OVER (PARTITION BY region)"


def student_mean(column="estimate", lowest="-1e300", highest="1e300"):
    """Aggregates: the mean of a column, with Student's limits."""
    se = f"stddev_samp({column}) / sqrt(count({column}))"
    half = f"student(nullif(count({column}) - 1, 0)) * nullif({se}, 0)"
    return f"""avg({column}) AS estimate, {se} AS se,
        if({half} IS NULL, NULL, greatest(avg({column}) - {half}, {lowest})) AS lower,
        if({half} IS NULL, NULL, least(avg({column}) + {half}, {highest})) AS upper"""


def over_sites(rows, value=None):
    """Means in which each site counts once, for each region and for all.

    `rows` has region, site, species_group, year_from, year_to, naive, estimate, lower and upper.
    """
    return f"""(
        SELECT region, species_group, min(year_from) AS year_from, max(year_to) AS year_to,
            count(*) AS n_sites, sum(n)::INT AS n_rows, avg(naive) AS naive,
            {value or "avg(estimate) AS estimate, avg(lower) AS lower, avg(upper) AS upper"}
        FROM (
            SELECT region, site, species_group, min(year_from) AS year_from,
                max(year_to) AS year_to, count(*) AS n, avg(naive) AS naive,
                avg(estimate) AS estimate, avg(lower) AS lower, avg(upper) AS upper
            FROM ({rows}) WHERE estimate IS NOT NULL GROUP BY ALL
        ) GROUP BY GROUPING SETS ((region, species_group), (species_group)))"""


def with_all_regions(rows, averaged=(), summed=(), limits=True):
    """The rows, and their mean over regions, weighted by sites.

    Without `limits`, errors partly cancel between regions, and the mean's limits are not checked.
    """
    means = [f"weighted_avg({name}, n_sites) AS {name}" for name in ("estimate", *averaged)]
    means += [
        f"{f'weighted_avg({name}, n_sites)' if limits else ANY} AS {name}"
        for name in ("se", "lower", "upper")
    ]
    sums = [f"sum({name})::INT AS {name}" for name in ("n_sites", *summed)]
    return f"""(
        FROM ({rows}) UNION ALL BY NAME
        SELECT species_group, min(year_from) AS year_from, max(year_to) AS year_to,
            (SELECT count(*) FROM regions) - count(*) AS left_out, {", ".join(means + sums)}
        FROM ({rows}) WHERE lower IS NOT NULL GROUP BY species_group)"""


def along_a_covariate(table):
    return f"""SELECT * EXCLUDE (point, covariates),
        try_cast(covariates ->> json_keys(covariates)[1] AS DOUBLE) AS value
        FROM {table} WHERE longitude ISNULL"""


def differences_in_aic(stage):
    return f"""
        SELECT region, species, year, model,
            aic - min(aic) OVER (PARTITION BY region, species, year) AS delta_aic
        FROM {stage}_models"""


def effects(stage):
    return f"""
        SELECT region, species, {VALUE}, [covariate] AS says, at_first AS "from #",
            at_second AS "^ to #", try_cast(first AS DOUBLE) AS "is # to $",
            try_cast(second AS DOUBLE) AS "it is #", count(*) OVER (PARTITION BY region)
                AS "# effects"
        FROM {stage}_effects"""


def tally(stage, quantity, table, by=(), verbs=None):
    """How many of the species' own findings of a quantity are clear, and which species those are.

    `table` has their estimates, and the columns `by`. `verbs` gives the word for each verdict.
    """
    words = " ".join(f"WHEN '{verdict}' THEN '{verb}'" for verdict, verb in (verbs or {}).items())
    verb = f"CASE verdict {words} END" if verbs else "'clear'"
    return f"""
        SELECT region, count_if(verdict != 'cannot_tell')::INT AS estimate,
            count_if(verdict != 'cannot_tell')::INT AS "for # of", count(*) AS "of # species",
            [{", ".join(by)}] || list({verb} || '[^.]*' || name) FILTER (verdict != 'cannot_tell')
                AS says
        FROM (SELECT region, species, estimate, verdict FROM findings
            WHERE stage = '{stage}' AND quantity = '{quantity}')
        JOIN {table} USING (region, species, estimate)
        JOIN (SELECT species, coalesce(common_name, species) AS name FROM species) USING (species)
        GROUP BY {", ".join(["region", *by])}"""
