from tests.net.sql import VALUE

FINDINGS = {
    "mh_fits": f"""
        SELECT species_group, {VALUE}, n_surveys AS "# survey" FROM model_shares
        WHERE model = 'Mh' AND quantity = 'fits' AND region IS NULL AND year IS NULL
            AND level IS NULL""",
    "detectability_varies": """
        SELECT species_group, least(1, min(p_value_adjusted) * count(*)) AS estimate,
            least(1, min(p_value_adjusted) * count(*)) AS "P =", count(*) AS "# test",
            if(min(p_value_adjusted) * count(*) < 0.014, 'differs', 'cannot_tell') AS verdict
        FROM pattern_tests
        WHERE response = 'detectability' AND p_value_adjusted NOTNULL
            AND regexp_full_match(term, '((region|year|covariate):?){1,2}')
        GROUP BY ALL""",
}

WORDS = {
    "p_value_adjusted": "adjusted P",
    "n_surveys": "^surveys$",
    "any_h": "any",
}
