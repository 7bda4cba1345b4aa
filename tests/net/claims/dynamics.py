from tests.net.sql import PERIOD, VALUE, over_sites, student_mean, with_all_regions


def _apparent(rate):
    rates = over_sites(f"FROM dynamics WHERE quantity = '{rate}'", student_mean("estimate", 0, 1))
    rows = f"SELECT *, 0 AS year_from, 0 AS year_to FROM dynamics_floor WHERE quantity = '{rate}'"
    return f"""
        SELECT rates.region, rates.species_group, {PERIOD}, {VALUE}, n_rows AS "# pair",
            naive AS "raw", floor AS "that is the floor", floor[1] AS "floor of"
        FROM {rates} rates LEFT JOIN (
            SELECT region, species_group, [estimate, lower, upper] AS floor
            FROM {with_all_regions(rows, limits=False)}
        ) floors ON rates.region IS NOT DISTINCT FROM floors.region
            AND rates.species_group = floors.species_group"""


FINDINGS = {f"apparent_{rate}": _apparent(rate) for rate in ("extinction", "turnover")}

VIEWS = {
    "rejections": """
        SELECT region, species_group, test, count(p_value) AS n_tested FROM dynamics_tests
        GROUP BY ALL""",
    "floors": "SELECT region, species_group, quantity, estimate AS floor FROM dynamics_floor",
}

WORDS = {
    "richness_from": "present, first",
    "richness_to": "present, second",
    "shared_from": "first survey's species|of the first",
    "shared_to": "second survey's species|of the second",
    "growth": "ratio of richness",
    "growth_observed": "ratio of species found",
    "detectability_from": "detectability.*first",
    "detectability_to": "detectability.*second",
    "colonists": "coloni[sz]ing",
    "turnover_diamond": "diamond",
    "equal_detectability": "detectability is equal",
    "fit_from": "fits the first",
    "fit_to": "fits the second",
    "fit_shared_from": "fits the shared species, second",
    "fit_shared_to": "fits the shared species, first",
    "pooling_from": "alike, second",
    "pooling_to": "alike, first",
}
