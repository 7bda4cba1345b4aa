from tests.net.sql import PERIOD, VALUE, with_all_regions


def _means(quantity):
    rows = f"FROM community_change WHERE lag = setting('lag')::INT AND quantity = '{quantity}'"
    return with_all_regions(rows, ["naive", "floor"], limits=False)


def _lasting(quantity):
    return f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, setting('lag')::INT AS "# years",
            setting('floor_lag')::INT AS "# years? later", 0.015 AS "smaller than",
            left_out AS "# region", 'nan'::DOUBLE AS "takes #|at least #"
        FROM {_means(quantity)}"""


def _standing_out(kind, code):
    return f"""
        SELECT region, count(DISTINCT {code}) AS estimate, 0.05 AS "false alarms",
            count_if(quantity = 'lasting_loss')::INT AS "loss shows in",
            count_if(quantity = 'lasting_gain')::INT AS "gain shows in",
            list({{'words': '[(,] ?#|(and|by) #', 'value': try_cast({code} AS INT)}}) AS more
        FROM community_change_{kind} WHERE stands_out AND species_group = 'all' GROUP BY region"""


FINDINGS = {
    "lasting_loss": _lasting("lasting_loss"),
    "lasting_gain": _lasting("lasting_gain"),
    "floor": f"""
        SELECT region, species_group, {PERIOD}, floor AS estimate, floor AS "in a survey, #",
            naive AS "and #", setting('floor_lag')::INT AS "# years? later, mostly",
            setting('lag')::INT AS "# years later$", n_sites AS "rests on"
        FROM {_means("lasting_loss")}""",
    "sites_standing_out": _standing_out("sites", "site"),
    "species_standing_out": _standing_out("species", "species"),
}

_NOT_FOUND = """FROM (
        SELECT region, species_group, lag, quantity, 'not_found' AS basis,
            floor, naive AS estimate,
            lower + floor AS lower, upper + floor AS upper
        FROM community_change
        UNION ALL SELECT region, species_group, setting('floor_lag')::INT, quantity, 'not_found',
            floor,
            floor, floor, floor
        FROM community_change
    ) WHERE lower NOTNULL"""

VIEWS = {
    "the first chart, of loss alone": _NOT_FOUND + " AND quantity = 'lasting_loss'",
    "species not found": _NOT_FOUND,
    "a site's change": "SELECT * EXCLUDE (lag) FROM community_change_sites",
}

WORDS = {"not_found": "not found"}
