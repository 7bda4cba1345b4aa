from tests.net.sql import PERIOD, VALUE, YEAR, over_sites, student_mean

_AT_COVERAGE = """FROM diversity WHERE quantity = 'diversity' AND basis = 'coverage'
    AND level = setting('coverage[0]')::DOUBLE AND q = 1"""
_COVERAGE = "FROM diversity WHERE quantity = 'coverage' AND basis = 'observed' AND q = 0"
_SHARE = student_mean("estimate", 0, 1)


def _dissimilarity(index):
    return over_sites(f"SELECT *, 0 AS naive FROM dissimilarity WHERE quantity = '{index}'", _SHARE)


FINDINGS = {
    "mean_diversity": f"""
        SELECT means.region, means.species_group, {PERIOD}, {VALUE}, 1 AS "order #",
            setting('coverage[0]')::DOUBLE AS "coverage", missing AS "leaves out",
            far AS "too far", smallest AS "smallest"
        FROM {over_sites(f"SELECT *, {YEAR} {_AT_COVERAGE}", student_mean("estimate", 0))} means
        JOIN (
            SELECT region, species_group, avg((estimate IS NULL)::INT) AS missing,
                avg((status = 'far_extrapolated')::INT) AS far,
                avg((status = 'smallest_size')::INT) AS smallest
            {_AT_COVERAGE} GROUP BY species_group, ROLLUP (region)
        ) doubts ON means.region IS NOT DISTINCT FROM doubts.region
            AND means.species_group = doubts.species_group""",
    "mean_coverage": f"""
        SELECT region, species_group, {PERIOD}, {VALUE}, 1 - estimate AS "missed"
        FROM {over_sites(f"SELECT *, {YEAR} {_COVERAGE}", _SHARE)}""",
    "mean_dissimilarity": f"""
        SELECT plain.region, plain.species_group, plain.estimate, plain.lower, plain.upper,
            0 AS "scale of #", 1 AS "^ to #", chao.estimate AS "Chao"
        FROM {_dissimilarity("sorensen")} plain JOIN {_dissimilarity("chao_sorensen")} chao
        ON plain.region IS NOT DISTINCT FROM chao.region
            AND plain.species_group = chao.species_group""",
}

WORDS = {
    "q=0": r"q = 0",
    "q=1": r"common species|q = 1",
    "q=2": r"dominant species|q = 2",
    "level=0.9": "90%",
    "diversity": "effective number|common species",
    "sorensen": "(?<!chao-)sørensen",
    "chao_sorensen": "chao-sørensen",
}

VIEWS = {
    "a site's mean diversity": f"""
        SELECT region, site, species_group, q, level, avg(estimate) AS estimate {_AT_COVERAGE}
        GROUP BY ALL""",
}
