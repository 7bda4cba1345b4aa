from tests.net.sql import VALUE

FINDINGS = {
    rate: f"""
        SELECT {VALUE}, naive AS "raw", [model] AS says FROM estimates WHERE quantity = '{rate}'"""
    for rate in ("extinction", "turnover")
}
