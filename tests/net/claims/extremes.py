from tests.net.sql import VALUE

_BEST = """(
    SELECT model, n, count(*) OVER (PARTITION BY comparison) AS rivals FROM models
    QUALIFY bic = min(bic) OVER (PARTITION BY comparison))"""


def _level(quantity):
    return f"""
        SELECT {VALUE}, n AS "# peak", rivals AS "best of", ['under ' || model || '\\b'] AS says,
            100 AS "once in"
        FROM estimates JOIN {_BEST} USING (model) WHERE quantity = '{quantity}'"""


FINDINGS = {name: _level(name) for name in ("return_level_100", "return_level_100_at_today")}

VIEWS = {
    "differences in BIC": """
        SELECT model, bic - min(bic) OVER (PARTITION BY comparison) AS delta FROM models""",
}
