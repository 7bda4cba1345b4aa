from tests.net.sql import VALUE

_BEST = "(FROM models ORDER BY aic LIMIT 1)"
_OF_BEST = f"FROM estimates SEMI JOIN {_BEST} USING (model)"

FINDINGS = {
    "mean_presence": f"SELECT {VALUE} {_OF_BEST} WHERE quantity = 'mean_presence'",
    "mean_abundance": f"""
        SELECT {VALUE}, [model] AS says, (SELECT avg(observed) FROM predictions) AS "themselves"
        {_OF_BEST} WHERE quantity = 'mean_abundance'""",
    "expected_zeros": f"""
        SELECT expected AS estimate, expected AS "expects", observed AS "^# of", n AS "# counts",
            weight AS "of the weight", ['is ' || model] AS says
        FROM {_BEST} JOIN frequencies USING (model) WHERE count_from = 0""",
}

VIEWS = {
    "differences in AIC": "SELECT model, aic - min(aic) OVER () AS delta FROM models",
    "zeros": "SELECT model, observed, expected FROM frequencies WHERE count_from = 0",
}

WORDS = {"delta": "Δ", "abundance": "expected count"}
