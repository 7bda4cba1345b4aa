"""What the pages show whichever stages ran."""

_RECENT = "(FROM surveys QUALIFY year > max(year) OVER (PARTITION BY region) - 10)"

WORDS = {
    "delta_aic": "ΔAIC",
    "estimate": r"corrected|estimated|present|allowing|there\b",
    "naive": r"naive|\braw\b|observed|"
    r"(?<!not )(?<!ely )(?<!ten )found(?! at| on)|counted|mean count|seen",
    "observed": r"found|seen|counted",
    "se": r"standard error",
    "p_value": r"\bP\b",
    "loglik": "log-likelihood",
    "n_sites": r"^(routes|sites|n)$",
    "n_parameters": "parameters",
    "lower": "from",
    "mean_count": "mean count",
}

VIEWS = {
    "sites with a find": """
        SELECT region, species, count(DISTINCT (region, site)) AS sites FROM detections
        WHERE count > 0 GROUP BY region, species""",
    "sites with a find, in all regions": """
        SELECT species, count(DISTINCT (region, site)) AS sites FROM detections WHERE count > 0
        GROUP BY species""",
    "sites surveyed": "SELECT region, count(DISTINCT site) AS sites FROM surveys GROUP BY ALL",
    "a group's species in recent surveys": f"""
        SELECT region, site, species_group, count(nullif(count, 0)) / count(DISTINCT year)
            AS found
        FROM {_RECENT} CROSS JOIN (SELECT DISTINCT species_group, species FROM group_members)
        LEFT JOIN detections USING (region, site, year, species) GROUP BY ALL""",
    "recent counts": f"""
        SELECT region, site, species, avg(coalesce(count, 0)) AS mean_count
        FROM {_RECENT} CROSS JOIN (SELECT species FROM species)
        LEFT JOIN detections USING (region, site, year, species) GROUP BY ALL""",
    "species found": """
        SELECT region, site, year, sum(n_species)::INT AS found FROM frequencies
        WHERE species_group = 'all' GROUP BY ALL""",
    "finds": "SELECT region, site, year, species, count FROM detections",
    "rows dropped": """
        SELECT region, sum("rows")::INT AS "rows" FROM data_quality GROUP BY action, reason,
            region""",
    "rows dropped, in all regions": """
        SELECT sum("rows")::INT AS "rows" FROM data_quality GROUP BY action, reason""",
}
