from tests.net.sql import INTERVAL, VALUE, YEAR, along_a_covariate, effects

_LATEST = "FROM abundance QUALIFY year = max(year) OVER (PARTITION BY region)"
_FIRST_MODEL = "json_keys(setting('models'))[1]"
_LEADING = f"""FROM ({_LATEST}) WHERE model = (
    SELECT if(bool_or(model = 'average'), 'average', {_FIRST_MODEL}) FROM abundance)"""
_BEST = """(
    SELECT region, species, year, model FROM abundance_models
    QUALIFY row_number() OVER (PARTITION BY region, species, year ORDER BY weight DESC) = 1)"""


def _of_species(shown, rate):
    return f"""
        SELECT region, species, {YEAR}, {VALUE}, counted AS "add up", floor
            AS "at least|lower limit|limit is",
            rate AS "#[^#]*? per ", total AS "or #"
        FROM ({_LEADING} AND quantity = '{shown}')
        JOIN (
            SELECT region, species, naive AS counted, lower AS floor, {INTERVAL} AS total
            FROM ({_LEADING}) WHERE quantity = 'total') USING (region, species)
        JOIN (
            SELECT region, species, {INTERVAL} AS rate FROM ({_LEADING}) WHERE quantity = '{rate}'
        ) USING (region, species)"""


FINDINGS = {
    "total": _of_species("total", "abundance"),
    "total_present": _of_species("total_present", "abundance"),
    "effect": effects("abundance"),
    "density": _of_species("density", "density"),
    "species_estimated": f"""
        SELECT region, count(*) AS "counted", count(estimate + upper) AS "had an",
            if((SELECT bool_or(n_fine_units > 0) FROM surveys), 0, "had an") AS estimate
        FROM ({_LEADING}) WHERE quantity = 'total' AND naive > 0 GROUP BY ROLLUP (region)""",
}

VIEWS = {
    "leading abundance": f"""
        SELECT * EXCLUDE (model) FROM abundance SEMI JOIN ({_LEADING}) USING (model)""",
    "abundance_sites": f"""
        SELECT region, site, species, year, 'at_site' AS quantity, counted, estimate, lower, upper
        FROM abundance_sites JOIN {_BEST} USING (region, species, year, model)
        UNION ALL BY NAME
        SELECT region, site, species, year, 'density' AS quantity, estimate / hectares AS estimate
        FROM abundance_sites JOIN {_BEST} USING (region, species, year, model)""",
}

WORDS = {
    "share_found": "chance of being found",
    "density": r"per (hectare|ha|km)",
    "at_site": r"^(?!.*(per (hectare|ha|km)|density))",
    "abundance": r"animals per (?!hectare)",
    "total": "at all the|in all",
    "detection": "chance of (being found|finding)",
}

VIEWS["along a covariate"] = along_a_covariate("abundance_predictions")

UNCHECKED = {"Detection by distance: (near|far)": "They are the edges of the bands."}
