from tests.net.sql import VALUE

LABELS = {
    "jackknife": "Interpolated jackknife",
    "jackknife1": "First-order jackknife",
    "jackknife2": "Second-order jackknife",
    "model_average": "Model average",
}
_LABEL = f"coalesce(MAP {LABELS}[model], model)"
_WORST = """(
    FROM estimates WHERE quantity = '{}' AND estimate NOTNULL
    QUALIFY estimate = {}(estimate) OVER (PARTITION BY model))"""

FINDINGS = {
    "bias": f"""
        SELECT {VALUE}, setting('species')::INT AS "# species", -estimate AS "# were missed",
            -max(estimate) OVER () AS "# to"
        FROM estimates WHERE quantity = 'bias' AND model = 'observed'
        QUALIFY estimate = min(estimate) OVER ()""",
    "rmse": f"""
        SELECT {VALUE}, estimate AS "root mean square", [{_LABEL}] AS says
        FROM {_WORST.format("rmse", "max")} ORDER BY estimate LIMIT 1""",
    "coverage": f"""
        SELECT {VALUE}, list({{'words': '#% .' || {_LABEL}, 'value': estimate}}) OVER () AS more
        FROM {_WORST.format("coverage", "min")} ORDER BY estimate DESC LIMIT 1""",
}

WORDS = LABELS | {"rmse": "root mean square"}
