from tests.net.claims.population_trends import chances_in_per_cent, trend_findings

FINDINGS = trend_findings("combined_trends", "combined_group_trends", "region_set", "NULL::TEXT")

VIEWS = {"chances in per cent": chances_in_per_cent("combined_declines")}
