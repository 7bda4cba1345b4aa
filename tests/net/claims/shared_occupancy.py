FINDINGS = {
    "shared_across_*": """
        SELECT region, avg(shared) AS estimate, sum(shared)::INT AS "in # of", count(*) AS "of #"
        FROM (
            SELECT region, (arg_max(model, weight) != 'separate')::INT AS shared
            FROM shared_occupancy_models GROUP BY region, species, year HAVING count(weight) > 1
        ) GROUP BY ROLLUP (region)""",
}
