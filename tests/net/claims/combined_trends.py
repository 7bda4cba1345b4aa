from tests.net.claims.population_trends import trend_findings

FINDINGS = trend_findings("combined_trends", "combined_group_trends", "region_set", "NULL::TEXT")
