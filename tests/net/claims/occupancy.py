from tests.net.sql import (
    ANY,
    LATEST,
    PERIOD,
    VALUE,
    YEAR,
    along_a_covariate,
    differences_in_aic,
    effects,
    tally,
)

_MODEL = """(
    SELECT if(count(DISTINCT model) > 1, 'average', any_value(model)) FROM occupancy_models
    WHERE type != 'dynamic')"""
_LEADING = f"(FROM occupancy WHERE model = {_MODEL} AND quantity = 'occupancy' {LATEST})"
_DYNAMIC = """(
    FROM occupancy_models WHERE type = 'dynamic' AND weight NOTNULL
    QUALIFY weight = max(weight) OVER (PARTITION BY region, species))"""

FINDINGS = {
    "effect": effects("occupancy"),
    "occupancy": f"""
        SELECT region, species, {YEAR}, if(se IS NULL, {ANY}, estimate) AS estimate, lower,
            upper, naive AS "found at", lower AS "between #", upper AS "^ and #"
        FROM {_LEADING}""",
    "occupancy_trend": f"SELECT region, species, {PERIOD}, {VALUE} FROM occupancy_trends",
    "spatial_pattern": """
        SELECT region, species, evidence AS estimate, [model] AS says, evidence AS "is #;",
            2 + ln(count(*) OVER (PARTITION BY region)) AS "above #"
        FROM occupancy_smooths WHERE spatial""",
    "species_with_an_effect": tally(
        "occupancy",
        "effect",
        "occupancy_effects",
        ["quantity", "covariate"],
        {"increase": "rises", "decrease": "falls", "differs": "differs"},
    ),
    "species_with_an_occupancy_trend": tally(
        "occupancy",
        "occupancy_trend",
        "occupancy_trends",
        verbs={"increase": "rose", "decrease": "fell"},
    ),
    "species_with_a_spatial_pattern": tally(
        "occupancy",
        "spatial_pattern",
        "(SELECT region, species, evidence AS estimate FROM occupancy_smooths)",
    ),
    "occupancy_correction": f"""
        SELECT region, min(year) AS year_from, max(year) AS year_to, median(gain) AS estimate,
            median(gain) AS "median of", 100 * quantile_cont(gain, 0.25) AS "middle half",
            100 * quantile_cont(gain, 0.75) AS "^ to #", count(gain) AS "# (pair|species)",
            count(*) - count(gain) AS "another"
        FROM (SELECT *, if(se IS NULL, NULL, estimate - naive) AS gain FROM {_LEADING}
            WHERE naive > 0)
        GROUP BY ROLLUP (region)""",
    "species_estimated": f"""
        SELECT region, count(se) AS estimate, count(se) AS "had an", count(*) AS "of #"
        FROM {_LEADING} WHERE naive > 0 GROUP BY ROLLUP (region)""",
    "species_with_uneven_detection": f"""
        SELECT region, count_if(status = 'uneven_detection')::INT AS estimate,
            count_if(status = 'uneven_detection')::INT AS "for #", count(*) AS "of #"
        FROM {_DYNAMIC} GROUP BY ROLLUP (region)""",
}

VIEWS = {
    "differences in AIC": differences_in_aic("occupancy"),
    "along a covariate": along_a_covariate("occupancy_predictions"),
    "the years with their line": """
        SELECT * EXCLUDE (model), regr_intercept(estimate, year) OVER fit
            + year * regr_slope(estimate, year) OVER fit AS trend
        FROM occupancy_trend_years WINDOW fit AS (PARTITION BY region, species, model)""",
    "the dynamic model": """
        SELECT * EXCLUDE (model) REPLACE ('occupancy' AS quantity) FROM occupancy
        WHERE quantity = 'smoothed_occupancy'""",
    "occupancy_predictions": "FROM occupancy_predictions WHERE longitude ISNULL",
    "squares of the map": """
        SELECT region, species, dense_rank() OVER (ORDER BY longitude) - 1 AS i,
            dense_rank() OVER (ORDER BY latitude) - 1 AS j, estimate, upper - lower AS width
        FROM occupancy_predictions WHERE longitude NOTNULL""",
    "leading occupancy": f"SELECT * EXCLUDE (model) FROM occupancy WHERE model = {_MODEL}",
}

WORDS = {"smoothed_occupancy": "occupancy.*all years|all years.*occupancy"}
