from tests.net.sql import VALUE

_WORST = "(FROM estimates QUALIFY detection = min(detection) OVER ())"
_BUDGET = f"(SELECT estimate FROM {_WORST} WHERE model = 'budget' AND quantity = '{{}}')"

FINDINGS = {
    "visits_needed": f"""
        SELECT estimate, estimate AS "# visit", detection AS "probability #",
            setting('false_negative_rate')::DOUBLE AS "within"
        FROM {_WORST} WHERE quantity = 'visits_needed'""",
    "sites": f"""
        SELECT {_BUDGET.format("sites")} AS estimate, {_BUDGET.format("sites")} AS "# site",
            {_BUDGET.format("visits")} AS "# visit",
            {_BUDGET.format("occupancy_se")} AS "standard error" """,
    "slope_recovered": f"""
        SELECT {VALUE}, [split_part(model, '_', 1)] AS says FROM {_WORST}
        WHERE quantity = 'slope_recovered'""",
}

VIEWS = {
    "each guess": """
        SELECT detection, COLUMNS('^(visits|sites|false|occupancy)') FROM (
            PIVOT (FROM estimates WHERE model IN ('budget', 'false_negatives')) ON quantity
            IN ('visits_needed', 'false_negative_rate', 'sites', 'visits', 'occupancy_se')
            USING max(estimate) GROUP BY detection)""",
}
