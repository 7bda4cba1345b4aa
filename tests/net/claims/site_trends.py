from tests.net.sql import PERIOD, VALUE

_ABOUT = "region, comparison, site_class"
_NUMBER_IN = "try_cast(regexp_extract({}, '-?[0-9.]+') AS DOUBLE)"
_CLASSES = f"""
    [{{'words': '(=|above|up to|th of|st of) #', 'value': {_NUMBER_IN.format("site_class")}}},
     {{'words': '(=|above|up to|th of|st of) #', 'value': {_NUMBER_IN.format("against")}}}]"""


def _effects(table, key, sizes):
    return f"""
        SELECT region, {key}, {PERIOD}, {VALUE}, {sizes}, start AS "before #",
            CASE WHEN lower > 0 OR upper < 0 THEN 'differs' ELSE 'cannot_tell' END AS verdict,
            pretended AS "start in #", placebo AS "gives #", {_CLASSES} AS more,
            [if(estimate IS NULL, comparison, site_column),
                'with ' || site_column || '( =)? ' || if(estimate NOTNULL, site_class, NULL)
                    || ', relative'] AS says
        FROM (FROM {table} WHERE quantity = 'effect') AS own LEFT JOIN (
            SELECT {key} AS about, region AS place, comparison AS name, site_class AS class,
                start AS pretended, [estimate, lower, upper] AS placebo
            FROM {table} WHERE quantity = 'placebo'
        ) ON ({key}, {_ABOUT}) IS NOT DISTINCT FROM (about, place, name, class)"""


_POWER = """
    SELECT * FROM (FROM trend_power WHERE quantity = 'power') JOIN (
        SELECT region, species, years,
            max(estimate) FILTER (quantity = 'sites_needed')::INT AS sites_needed,
            max(estimate) FILTER (quantity = 'years_needed')::INT AS years_needed
        FROM trend_power GROUP BY ALL
    ) USING (region, species, years)"""
_AIM = """decline / 100 AS "decline of #", years AS "within #", n_surveyed AS "survey's #" """
_SHOWN = 'least(greatest(estimate, 0.01), 0.99) AS "chance of (over |under )?#%\\)?(\\.|$)"'

FINDINGS = {
    "effect": f"""
        {_effects("trend_effects", "species", 'n_sites AS "on the #", n_against AS "to the #"')}
        UNION ALL BY NAME
        {_effects("group_trend_effects", "species_group", 'n_species AS "# species"')}
        UNION ALL BY NAME
        SELECT region, {PERIOD}, [comparison] AS says, 'cannot_tell' AS verdict
        FROM trend_effects GROUP BY region, {PERIOD}, comparison HAVING count(estimate) = 0""",
    "species_differing": f"""
        SELECT region, {PERIOD}, count_if(q_value < 0.05)::INT AS estimate,
            count_if(q_value < 0.05)::INT AS "For #", count(estimate) AS "of # species",
            start AS "after #", [site_column] AS says, {_CLASSES} AS more,
            count_if(lower > 0 OR upper < 0)::INT AS "time, #",
            greatest(round(count(estimate) / 20), 1) AS "would give"
        FROM trend_effects WHERE quantity = 'effect'
        GROUP BY {_ABOUT}, {PERIOD}, start, site_column, against""",
    "pattern": f"""
        SELECT region, species, {PERIOD}, estimate, {_SHOWN},
            if(estimate > 0.9, 'differs', 'cannot_tell') AS verdict,
            lowest_trend / 100 AS "lowest.*#", highest_trend / 100 AS "highest.*#",
            ['lowest in the ' || lowest_in || ',', 'highest in the ' || highest_in || ','] AS says
        FROM trend_patterns""",
    "species_with_pattern": f"""
        SELECT region, {PERIOD}, count_if(estimate > 0.9)::INT AS estimate,
            count_if(estimate > 0.9)::INT AS "For #", count(estimate) AS "of # species"
        FROM trend_patterns GROUP BY region, {PERIOD}""",
    "power": f"""
        SELECT region, species, estimate, {_SHOWN}, {_AIM}, target AS "#% needs|that to #",
            sites_needed AS "about #", years_needed AS "(or|but) # years"
        FROM ({_POWER})""",
    "species_monitored": f"""
        SELECT region, count_if(estimate >= target)::INT AS estimate, {_AIM},
            count_if(estimate >= target)::INT AS "^For #", count(*) AS "of # species",
            target AS "#% or more", count(*) - count(estimate) AS "# had too few",
            count_if(estimate < target AND sites_needed NOTNULL)::INT AS "# would get",
            max(sites_needed) FILTER (estimate < target) AS "about # in all",
            count_if(estimate < target AND sites_needed ISNULL)::INT AS "# would need"
        FROM ({_POWER}) GROUP BY region, decline, years, n_surveyed, target""",
}

WORDS = {
    "effect": "difference",
    "placebo": "pretended",
    "probability": "chance",
    "sites_needed": "routes needed",
    "n_against": "against",
}
