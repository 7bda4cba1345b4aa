from tests.net.sql import PERIOD, VALUE, YEAR, over_sites, student_mean

_DIFFER = f"""
    SELECT region, site, species_group, {YEAR}, (model LIKE '%h')::INT AS estimate, 0 AS naive,
        0 AS lower, 0 AS upper
    FROM closed_choice"""

FINDINGS = {
    "species_differ": f"""
        SELECT means.region, species_group, {PERIOD}, {VALUE}, n_rows AS "of # survey",
            n / n_rows AS "for #", ['model ' || model || ' '] AS says, doubted AS "In # survey"
        FROM {over_sites(_DIFFER, student_mean("estimate", 0, 1))} means JOIN (
            SELECT region, model, count(*) AS n,
                sum(count_if(status = 'outside_training')) OVER (PARTITION BY region)::INT
                    AS doubted
            FROM closed_choice WHERE species_group = 'all' AND model IS NOT NULL
            GROUP BY GROUPING SETS ((region, model), (model))
            QUALIFY n = max(n) OVER (PARTITION BY region)
        ) best ON means.region IS NOT DISTINCT FROM best.region""",
}

VIEWS = {
    "models chosen": """
        SELECT model, count(*) AS surveys, count(*) / sum(count(*)) OVER () AS share
        FROM closed_choice WHERE species_group = 'all' AND model IS NOT NULL GROUP BY model
        UNION ALL SELECT DISTINCT model, 0, 0 FROM closed_models
        WHERE model NOT IN (SELECT model FROM closed_choice WHERE species_group = 'all'
            AND model NOTNULL)""",
    "models chosen in a region": """
        SELECT region, model, count(chosen) AS surveys,
            count(chosen) / sum(count(chosen)) OVER (PARTITION BY region) AS share
        FROM (SELECT DISTINCT region, model FROM closed_models) LEFT JOIN (
            SELECT region, model, 1 AS chosen FROM closed_choice WHERE species_group = 'all'
        ) USING (region, model) GROUP BY region, model""",
    "tests of closed models": """
        SELECT region, test, count(p_value) AS performed, count(*) - count(p_value)
            AS not_performed,
            avg((p_value < 0.05)::INT) AS rejected, median(p_value) AS p_value
        FROM closed_tests WHERE species_group = 'all' GROUP BY ALL""",
}

WORDS = {
    "share": "\\(%\\)",
    "performed": "(?<!not )tested",
    "not_performed": "not tested",
    "rejected": "P < ",
}
