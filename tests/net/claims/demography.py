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
