from tests.net.sql import INTERVAL, VALUE, YEAR, along_a_covariate, differences_in_aic, effects

_LATEST = "FROM abundance QUALIFY year = max(year) OVER (PARTITION BY region)"
_FIRST_MODEL = "json_keys(setting('models'))[1]"
_LEADING = f"""FROM ({_LATEST}) WHERE model = (
    SELECT if(bool_or(model = 'average'), 'average', {_FIRST_MODEL}) FROM abundance)"""
_BEST = """(
    SELECT region, species, year, model FROM abundance_models
    QUALIFY row_number() OVER (PARTITION BY region, species, year ORDER BY weight DESC) = 1)"""
_UNIT = "config('source.measured_in.{}')"
_PER_AREA = f"if({_UNIT.format('area')} = 'km2', 100, 1)"
_METRES = f"if({_UNIT.format('distance')} = 'ft', 0.3048, 1)"


def _in_the_users_units(table):
    factor = f"CASE WHEN quantity LIKE '%density' THEN {_PER_AREA} "
    factor += f"WHEN quantity = 'scale' THEN 1 / {_METRES} ELSE 1 END"
    numbers = (f"{name} * {factor} AS {name}" for name in ("naive", *VALUE.split(", ")))
    return f"SELECT * REPLACE ({', '.join(numbers)}) FROM {table}"


def _of_species(shown, rate, total="total"):
    return f"""
        SELECT region, species, {YEAR}, {VALUE}, counted AS "add up", floor
            AS "at least|lower limit|limit is",
            rate AS "#[^#]*? per ", total AS "or #"
        FROM ({_LEADING} AND quantity = '{shown}')
        JOIN (
            SELECT region, species, naive AS counted, lower AS floor, {INTERVAL} AS total
            FROM ({_LEADING}) WHERE quantity = '{total}') USING (region, species)
        LEFT JOIN (
            SELECT region, species, {INTERVAL} AS rate FROM ({_LEADING}) WHERE quantity = '{rate}'
        ) USING (region, species)"""


FINDINGS = {
    "total": _of_species("total", "abundance"),
    "total_present": _of_species("total_present", "abundance", "total_present"),
    "population": f"""
        SELECT region, species, {YEAR}, {VALUE}, counted AS "add up to #", n_finds AS "# groups",
            metres_walked / 1000 AS "# km of line", "right" / {_METRES} AS "within #",
            (SELECT sum(hectares) / {_PER_AREA} FROM abundance_strata WHERE quantity = 'density')
                AS "area of #",
            rate AS "or #"
        FROM ({_LEADING} AND quantity = 'population')
        JOIN (SELECT species, counted FROM abundance_models) USING (species)
        JOIN (
            SELECT species, n_finds, metres_walked, "right" FROM abundance_keys WHERE chosen
        ) USING (species)
        JOIN (
            SELECT species, {INTERVAL} AS rate FROM ({_in_the_users_units("abundance")})
            WHERE quantity = 'density') USING (species)""",
    "effect": effects("abundance"),
    "density": _of_species("density", "density"),
    "species_estimated": f"""
        SELECT region, count(*) AS "counted", count(estimate + upper) AS "had an",
            if((SELECT bool_or(n_fine_units > 0) FROM surveys), 0, "had an") AS estimate
        FROM ({_LEADING}) WHERE quantity = 'total' AND naive > 0 GROUP BY ROLLUP (region)""",
}

VIEWS = {
    "differences in AIC": differences_in_aic("abundance"),
    "along a covariate": along_a_covariate("abundance_predictions"),
    "abundance": _in_the_users_units("abundance"),
    "leading abundance": f"""
        SELECT * EXCLUDE (model) FROM ({_in_the_users_units("abundance")})
        SEMI JOIN ({_LEADING}) USING (model)""",
    "abundance_keys": f"""
        SELECT * EXCLUDE (naive) REPLACE ("right" / {_METRES} AS "right") FROM ({
        _in_the_users_units("(SELECT *, 'density' AS quantity, 0 AS naive FROM abundance_keys)")
    })""",
    "abundance_detection_curves": f"""
        SELECT * REPLACE (distance / {_METRES} AS distance) FROM abundance_detection_curves""",
    "histogram": "SELECT * EXCLUDE (visit) FROM abundance_counts WHERE near IS NOT NULL",
    "counts by visit": """
        SELECT region, species, year, model, visit, quantity, estimate FROM abundance_counts
        UNPIVOT (estimate FOR quantity IN (observed, expected))""",
    "abundance_strata": _in_the_users_units("abundance_strata"),
    "stratum sizes": f"""
        SELECT DISTINCT region, species, stratum, n_sites, counted, hectares / {_PER_AREA} AS area
        FROM abundance_strata""",
    "removal estimators": """
        SELECT region, site, species, year, estimate, lower, upper,
            if(estimator = 'shrunk', if(quantity = 'number', 'at_site', quantity), estimator)
                AS quantity
        FROM abundance_removal WHERE estimator = 'shrunk' OR quantity = 'number'""",
    "abundance_qq": "SELECT * EXCLUDE (rank) FROM abundance_qq",
    "abundance_sites": f"""
        SELECT region, site, species, year, 'at_site' AS quantity, counted, estimate, lower, upper
        FROM abundance_sites JOIN {_BEST} USING (region, species, year, model)
        UNION ALL BY NAME
        SELECT region, site, species, year, 'density' AS quantity,
            estimate / hectares * {_PER_AREA} AS estimate
        FROM abundance_sites JOIN {_BEST} USING (region, species, year, model)""",
}

WORDS = {
    "share_found": "chance of being found",
    "density": r"per (hectare|ha|km)",
    "at_site": r"^(?!.*(per (hectare|ha|km)|density))",
    "abundance": r"animals per (?!hectare)",
    "total": "at all the|in all",
    "population": r"in the whole area|number \(95",
    "detection": "chance of (being found|finding)|share caught",
}

UNCHECKED = {"Detection by distance: (near|far)": "They are the edges of the bands."}
