from tests.net.claims.population_trends import trend_findings

FINDINGS = trend_findings("combined_trends", "combined_group_trends", "region_set", "NULL::TEXT")

VIEWS = {
    "chances in per cent": "SELECT * REPLACE (100 * estimate AS estimate) FROM combined_declines",
}
