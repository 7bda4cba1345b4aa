from tests.net.sql import VALUE

FINDINGS = {
    "growth": f"""
        SELECT {VALUE}, 0.02 AS "less than", (
            SELECT estimate FROM estimates WHERE model = 'deterministic' AND quantity = 'growth'
        ) AS "mean rates alone"
        FROM estimates WHERE model = 'stochastic' AND quantity = 'growth'""",
    "elasticity:*": """
        SELECT elasticity AS estimate, 0.01 AS "raising it by", elasticity / 100 AS "λ by",
            ['most on ' || rate] AS says
        FROM rates ORDER BY elasticity DESC LIMIT 1""",
}

WORDS = {
    "stochastic": "variances and correlations",
    "mse": "mean squared error",
    "mse_se": "its SE",
    "formula_sd": "by formula",
    "failed": "left out",
}

VIEWS = {
    "years needed": """
        SELECT split_part(quantity, ':', 2)::INT AS individuals, estimate AS years
        FROM estimates WHERE quantity LIKE 'years_needed:%'""",
    "raw variances": """
        SELECT split_part(quantity, ':', 2) AS rate, estimate AS naive FROM estimates
        WHERE model = 'raw' AND quantity LIKE 'variance:%'""",
    "the mean matrix": "SELECT mean, sensitivity, elasticity FROM elements",
}
