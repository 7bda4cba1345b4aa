from tests.net.sql import VALUE

_PLAIN = "(SELECT estimate FROM estimates WHERE model = 'plain' AND quantity = '{}')"

FINDINGS = {
    "probability": f"""
        SELECT {VALUE}, {_PLAIN.format("events")} AS "# event", {_PLAIN.format("trials")}
            AS "# trial",
            {_PLAIN.format("cv")} AS "the plain #", cv AS "CV of",
            [if(model = 'plain', 'events? in', replace(model, '_', '.'))] AS says
        FROM estimates LEFT JOIN (SELECT model, estimate AS cv FROM estimates WHERE quantity = 'cv')
        USING (model) WHERE quantity = 'probability'
        QUALIFY model = 'plain'
            OR model = arg_min(model, (upper - lower) / estimate) FILTER (status = 'ok') OVER ()""",
    "trials_for_cv_*": f"""
        SELECT {VALUE}, split_part(quantity, '_', 4)::DOUBLE AS "CV of" FROM estimates
        WHERE model = 'plain' AND quantity LIKE 'trials_for_cv_%'""",
}
