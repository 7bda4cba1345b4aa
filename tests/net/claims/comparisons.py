from tests.net.sql import PERIOD, YEAR, over_sites

_RATIOS = "FROM group_comparisons WHERE quantity = 'relative_richness'"


def _of_places(quantity, says):
    return f"""
        SELECT {YEAR}, estimate, se, lower, upper, naive AS "raw", [{says}] AS says
        FROM (
            SELECT *, region || '/' || site AS one, region_to || '/' || site_to AS other
            FROM place_comparisons)
        WHERE quantity = '{quantity}' AND species_group = 'all'
        QUALIFY year = max(year) OVER (PARTITION BY one, other)"""


FINDINGS = {
    "relative_richness": f"""
        SELECT region, species_group, {PERIOD}, estimate, lower, upper, n_sites AS "over #",
            naive AS "found suggest"
        FROM {over_sites(_RATIOS)}""",
    "site_richness_ratio": _of_places(
        "relative_richness", "'ratio of[^.]*' || other || '[^.]*' || one"
    ),
    "apparently_absent": _of_places(
        "unshared_from", "'share of[^.]*' || one || '[^.]*absent[^.]*' || other"
    ),
}

WORDS = {
    "relative_richness": "ratio of richness|richness over the first",
    "unshared_from": "first site's",
    "unshared_to": "second site's",
}
