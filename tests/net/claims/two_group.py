from tests.net.sql import PERIOD, VALUE, over_sites, student_mean, with_all_regions

_GAPS = """
    SELECT region, site, species_group, year_from, year_to, often.estimate AS naive,
        rarely.estimate - often.estimate AS estimate, 0 AS lower, 0 AS upper
    FROM (FROM two_group WHERE quantity = 'extinction_low') rarely
    JOIN (FROM two_group WHERE quantity = 'extinction_high') often
    USING (region, site, species_group, year_from, year_to)"""
_LASTING = "FROM two_group_change WHERE quantity = 'loss_gap'"

FINDINGS = {
    "apparent_extinction_gap": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, naive + estimate AS "#% for the rarely",
            naive AS "#% for the often"
        FROM {over_sites(_GAPS, student_mean("estimate", -1, 1))}""",
    "lasting_loss_gap": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, floor AS "gap of", 0.05 AS "less than",
            (SELECT max(lag) FROM two_group_change) AS "# years", left_out AS "# region"
        FROM {with_all_regions(_LASTING, ["floor"], limits=False)}""",
}

WORDS = {
    "extinction_low": "rarely found",
    "extinction_high": "often found",
    "extinction_weighted": "all, weighted",
    "extinction": "unweighted",
    "share_low": "share of species rarely",
    "detectability_low": "detectability: rarely",
    "detectability_high": "detectability: often",
    "detection_cv_from": "CV.*first",
    "detection_cv_to": "CV.*second",
    "extinction_difference": "extinction: rarely minus",
    "detectability_difference": "detectability: rarely minus",
    "weighting_difference": "weighted minus",
}
