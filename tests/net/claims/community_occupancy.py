from tests.net.sql import LATEST, PERIOD, VALUE, YEAR, with_all_regions

_SITES = "JOIN (SELECT region, year, n_sites FROM community_occupancy_models) USING (region, year)"
_RICHNESS = f"SELECT *, {YEAR} FROM community_occupancy_richness {_SITES} {LATEST}"

FINDINGS = {
    "mean_site_richness": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, naive AS "# were found",
            n_species AS "# listed", left_out AS "# region"
        FROM {with_all_regions(_RICHNESS, ["naive"])}""",
    "mean_effect": f"""
        SELECT region, {YEAR}, {VALUE}, [term] AS says FROM community_occupancy_parameters
        WHERE quantity = 'mean' AND part = 'occupancy' {LATEST}""",
    "occupancy": f"""
        SELECT region, species, {YEAR}, {VALUE}, n_sites_found AS "found at", n_sites AS "of #"
        FROM community_occupancy {_SITES} WHERE quantity = 'occupancy' {LATEST}""",
}

VIEWS = {
    "along a covariate": """
        SELECT * EXCLUDE (point, covariates), (covariates ->> along)::DOUBLE AS value
        FROM community_occupancy_predictions""",
}

WORDS = {
    "n_species_found": "^found$",
}
