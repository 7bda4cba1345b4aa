from tests.net.sql import PERIOD, VALUE, with_all_regions

_MEANS = "FROM richness_means WHERE quantity = 'mean_richness'"
_DOUBLED = "FROM richness_means WHERE quantity = 'doubled_effort'"

FINDINGS = {
    "doubled_effort": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, naive AS "found",
            n_surveys AS "in # survey", n_sites AS "of #", left_out AS "# region"
        FROM {with_all_regions(_DOUBLED, ["naive"], ["n_surveys"])}""",
    "mean_richness": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, naive AS "found", n_surveys
            AS "in # survey",
            n_sites AS "of #", 1 - naive / estimate AS "missed", lower AS "at least",
            n_surveys_missing AS "gave no estimate", left_out AS "# region"
        FROM {with_all_regions(_MEANS, ["naive"], ["n_surveys", "n_surveys_missing"])}""",
}

WORDS = {
    "doubled_effort": "twice the effort",
    "n_surveys_missing": "without an estimate",
    "mean_estimate": "mean estimate|published estimators",
    "mean_richness": "species present",
    "richness": "species (per|present|estimated)",
}

VIEWS = {
    "the first estimator": """
        SELECT * EXCLUDE (estimator) FROM richness JOIN (
            SELECT region, site, year, species_group, sum(n_species)::INT AS naive,
                sum(n_species)::INT AS found
            FROM frequencies GROUP BY region, site, year, species_group
        ) USING (region, site, year, species_group)
        WHERE estimator = setting('estimators[0]') AND quantity = 'richness'""",
    "the wider limits": """
        SELECT region, site, year, species_group, lower AS wide_lower, upper AS wide_upper
        FROM richness WHERE estimator = 'model_average' AND quantity = 'richness'""",
    "mean richness": f"SELECT * EXCLUDE (estimator) {_MEANS}",
    "with twice the effort": f"SELECT * EXCLUDE (estimator) {_DOUBLED}",
}
