from tests.net.sql import INTERVAL, PERIOD, VALUE

_VERDICT = "CASE direction WHEN 'rising' THEN 'increase' WHEN 'falling' THEN 'decrease' END"
_LABEL = """CASE WHEN status IN ('split_or_lump', 'uncounted') THEN NULL
    WHEN upper < 0 THEN 'decrease' WHEN lower > 0 THEN 'increase' END"""
_LONGEST = "QUALIFY year_to - year_from = max(year_to - year_from) OVER (PARTITION BY region)"


def trend_findings(trends, groups, place, region):
    """`place` is the tables' column for the area, and `region` the finding's."""
    changes = f"""
        SELECT {place}, species, {PERIOD}, max(estimate) FILTER (quantity = 'change') AS change,
            any_value({INTERVAL}) FILTER (quantity = 'total_trend') AS total,
            max(estimate) FILTER (quantity = 'total_change') AS total_change,
            any_value({INTERVAL}) FILTER (quantity = 'trend') AS typical,
            any_value({INTERVAL}) FILTER (quantity = 'line_trend') AS line
        FROM {trends} GROUP BY ALL"""
    found = {
        "trend": f"""
            SELECT {region} AS region, species, {PERIOD}, {VALUE}, {_LABEL} AS verdict,
                if(total_differs, total_change, change) AS "in all", total AS "total changed",
                if(total_differs, typical, NULL) AS "count alike",
                if(total_differs, change, NULL) AS "or #% in all",
                line AS "all the years",
                try_cast(regexp_extract(caution, '[0-9]{{4}}') AS INT) AS "before #|(until|in) #$",
                least(1, 100 * (1.25 ** (1 / (year_to - year_from)) - 1)) AS "under"
            FROM {trends} JOIN ({changes}) USING ({place}, species, {PERIOD})
            WHERE quantity = if(total_differs, 'total_trend', 'trend')""",
        "group_change": f"""
            SELECT {region} AS region, species_group, {PERIOD}, {VALUE},
                if(total_differs, NULL, {_VERDICT}) AS verdict, typical AS "their combined index",
                n_species AS "# species", n_falling AS "# (clearly )?fell",
                n_rising AS "# (clearly )?rose",
                least(1, 100 * (1.25 ** (1 / (year_to - year_from)) - 1)) AS "under"
            FROM {groups} JOIN (
                SELECT {place}, species_group, {PERIOD}, {INTERVAL} AS typical FROM {groups}
                WHERE quantity = 'change'
            ) USING ({place}, species_group, {PERIOD})
            WHERE quantity = if(total_differs, 'total_change', 'change')""",
    }
    found["likely_declines"] = f"""
        SELECT {region} AS region, count(*) AS estimate, count(*) AS "# species",
            0.3 AS "decline of over", 0.9 AS "at least"
        FROM {trends.replace("population_", "").replace("trends", "declines")}
        WHERE threshold = 30 AND estimate >= 0.9 AND status = 'ok' GROUP BY {place}"""
    for kind, direction in ("gain", "rising"), ("loss", "falling"):
        found[f"largest_{kind}"] = f"""
            SELECT {region} AS region, species, {PERIOD}, {VALUE}, {_VERDICT} AS verdict
            FROM {trends} WHERE quantity = if(total_differs, 'total_change', 'change')
                AND direction = '{direction}'"""
    for direction, words in ("rising", "rose"), ("falling", "fell"), ("uncertain", "no clear"):
        beyond = "upper < 0" if direction == "falling" else "lower > 0"
        found[f"species_{direction}"] = f"""
            WITH tallies AS (
                SELECT {place}, {PERIOD}, count_if(direction = '{direction}')::INT AS n,
                    count(estimate) AS tested,
                    count_if(status IN ('ok', 'split_or_lump', 'absent_at_start', 'absent_at_end')
                        AND {beyond})::INT AS apart,
                    count(*) - count(estimate) AS rare,
                    list({{'words': name || ' .#',
                        'value': if(total_differs, total_change, change) / 100}})
                        FILTER (direction = '{direction}') AS named
                FROM {trends} JOIN ({changes}) USING ({place}, species, {PERIOD})
                JOIN (SELECT species, coalesce(common_name, species) AS name FROM species)
                    USING (species)
                WHERE quantity = 'trend' GROUP BY ALL
            ), both_kinds AS (
                SELECT {region} AS region, * EXCLUDE ({place}) FROM tallies UNION ALL BY NAME
                SELECT min(year_from) AS year_from, max(year_to) AS year_to, sum(n)::INT AS n,
                    sum(tested)::INT AS tested, sum(apart)::INT AS apart,
                    count(*) AS regions
                FROM (FROM tallies {_LONGEST.replace("region", place)})
            )
            SELECT region, {PERIOD}, n AS estimate, n AS "# of|#.*({words})$|, # [a-z ]*{words}",
                ['{words}'] AS says,
                apart AS "one at a time", 0.025 * tested AS "chance alone", 1 AS "under #",
                tested AS "of # (species|trend)", rare AS "too few", regions AS "# region", named
                    AS more
            FROM both_kinds"""
    return found


FINDINGS = trend_findings("population_trends", "group_trends", "region", "region")

VIEWS = {
    "regions rising and falling": f"""
        SELECT species, count(*) AS regions, count_if(direction = 'rising')::INT AS rising,
            count_if(direction = 'falling')::INT AS falling
        FROM (FROM population_trends WHERE quantity = 'trend' AND estimate NOTNULL {_LONGEST})
        GROUP BY species""",
    "regions rising, and falling as a negative number": f"""
        SELECT species, wanted AS quantity,
            count_if(direction = wanted)::INT * if(wanted = 'rising', 1, -1) AS regions
        FROM (FROM population_trends WHERE quantity = 'trend' {_LONGEST}),
            unnest(['rising', 'falling']) AS t(wanted)
        GROUP BY species, wanted""",
}

WORDS = {
    "trend": "a year|per decade",
    "change": "in all|gains|losses|rose|fell",
    "index": "expected count",
}
