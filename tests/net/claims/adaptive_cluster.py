from tests.net.sql import VALUE

_SAMPLE = "(SELECT estimate FROM estimates WHERE model = 'sample' AND quantity = '{}')"

FINDINGS = {
    "total": f"""
        SELECT {VALUE}, [split_part(model, '_', 1)] AS says,
            {_SAMPLE.format("observed")} AS "# (counted|individual)",
            {_SAMPLE.format("networks")} AS "# network"
        FROM estimates WHERE quantity = 'total'""",
    "efficiency": """
        SELECT efficiency AS estimate, quadrat_side AS "side #", threshold AS "threshold #",
            neighbours AS "# neighbours", initial AS "# initial", share_searched AS "searches",
            cv AS "CV of", coverage AS "holds the true", count(*) OVER () AS "# design",
            count(*) FILTER (efficiency >= 1.01) OVER () AS "in # of",
            (SELECT estimate FROM estimates WHERE quantity = 'total') AS "# individual"
        FROM designs WHERE model = 'horvitz_thompson' ORDER BY efficiency DESC LIMIT 1""",
}

WORDS = {
    "coverage": "share of simulated samples",
    "hits": "initial quadrats",
    "total:flowering": "flowering",
    "total:vegetative": "vegetative",
    "observed:flowering": "counted.*flowering",
    "observed:vegetative": "counted.*vegetative",
    "sample": "counted",
    "total": "individuals in the plot",
}

VIEWS = {
    "individuals counted": """
        SELECT estimate AS naive FROM estimates WHERE quantity LIKE 'observed%'""",
}
