from tests.net.sql import VALUE

FINDINGS = {
    "richness": f"""
        SELECT {VALUE}, [dataset, split_part(model, '_', 1)] AS says, found AS "were found",
            safer[1] AS "runs from", safer[2] AS "^ to #"
        FROM estimates
        JOIN (SELECT dataset, sum(n_species)::INT AS found FROM counts GROUP BY ALL) USING (dataset)
        LEFT JOIN (
            SELECT dataset, [lower, upper] AS safer FROM estimates
            WHERE quantity = 'richness' AND model LIKE 'model_average%') USING (dataset)
        WHERE quantity = 'richness'""",
}

WORDS = {
    "jackknife_abundance": "limiting jackknife",
    "jackknife_abundance_capture": "CAPTURE",
    "jackknife_textbook": "textbook",
    "model_average_abundance": "model average of counts",
    "mixture_abundance": "Poisson mixture",
    "share_seen": "share of species found",
    "rate": "chance per unit",
}
