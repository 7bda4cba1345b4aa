from tests.net.sql import ANY, PERIOD, with_all_regions


def _checks(quantity):
    rows = f"""FROM trend_checks WHERE quantity = '{quantity}'
        AND estimator = config('stages.richness.estimators[0]')"""
    return with_all_regions(rows, ["level"])


FINDINGS = {
    "richness_trend": f"""
        SELECT own.region, own.species_group, own.year_from, own.year_to,
            10 * own.estimate AS estimate, 10 * own.se AS se, 10 * own.lower AS lower,
            10 * own.upper AS upper, 10 * drift.estimate AS "alone gives",
            0.05 * own.level AS "smaller than"
        FROM {_checks("trend")} own LEFT JOIN {_checks("trend_from_drift")} drift
        ON own.region IS NOT DISTINCT FROM drift.region
            AND own.species_group = drift.species_group""",
    "richness_bend": f"""
        SELECT region, species_group, {PERIOD}, estimate, lower, upper,
            coalesce(turning_year, {ANY}) AS "until about",
            if(estimate > 0, [estimate, lower, upper], [-estimate, -upper, -lower]) AS "lie #",
            [if(estimate > 0, 'fall until.*above', 'rise until.*below')] AS says
        FROM {_checks("bend")}""",
    "detection_drift": f"""
        SELECT region, species_group, {PERIOD}, exp(10 * estimate) - 1 AS estimate,
            exp(10 * lower) - 1 AS lower, exp(10 * upper) - 1 AS upper, 0.1 AS "smaller than"
        FROM {_checks("detection_drift")}""",
}

VIEWS = {
    "trends a decade": """
        SELECT * REPLACE (10 * naive AS naive, 10 * estimate AS estimate, 10 * se AS se,
            10 * lower AS lower, 10 * upper AS upper) FROM trend""",
    "the first estimator's course": """
        SELECT * EXCLUDE (estimator) FROM trend_course
        WHERE estimator = config('stages.richness.estimators[0]')""",
}

WORDS = {
    "departure": "above or below",
    "from_drift": "detection alone",
    "trend": "species present, (within|under)",
    "trend_observed": "species found, within",
    "trend_unadjusted": "yearly means",
    "trend_from_drift": "drift in detection alone",
    "richness_trend": "trend in richness",
}
