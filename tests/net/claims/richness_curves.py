from tests.net.sql import PERIOD, YEAR, over_sites

_DOUBLED = f"""
    SELECT region, site, species_group, {YEAR}, found AS naive, estimate - found AS estimate,
        greatest(lower - found, 0) AS lower, upper - found AS upper
    FROM richness_curves JOIN (
        SELECT region, site, year, species_group, sum(n_species) AS found FROM frequencies
        GROUP BY ALL) USING (region, site, year, species_group)
    JOIN (SELECT region, site, year, n_units FROM surveys) USING (region, site, year)
    WHERE basis = 'units' AND effort = 2 * n_units"""

FINDINGS = {
    "more_species": f"""
        SELECT region, species_group, {PERIOD}, estimate, lower, upper, naive AS "finds"
        FROM {over_sites(_DOUBLED)}""",
}
