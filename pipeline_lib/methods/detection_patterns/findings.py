"""The headlines on the fit of model Mh, and on what detectability varies with."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline, Verdict
from pipeline_lib.methods.frame.scopes import Scope
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, series, with_interval

TERMS = ["region", "year", "covariate", "region:year", "region:covariate", "year:covariate"]
CLEAR_P = 0.014
"""As far from chance as `verdict_on` asks of an interval. All terms together get this much."""


def term_in_words(results: Results, term: str) -> str:
    settings = results.config["stages"]["detection_patterns"]
    return term.replace(":", " × ").replace("covariate", settings["covariate"] or "covariate")


def headlines(results: Results) -> Iterator[Headline]:
    only_region = next(iter(results.region_names)) if len(results.region_names) == 1 else None
    scope = Scope(only_region, "all")
    for row in results.rows(
        "FROM model_shares WHERE species_group = 'all' AND model = 'Mh' AND quantity = 'fits' "
        "AND lower IS NOT NULL AND region IS NULL AND year IS NULL AND level IS NULL"
    ):
        text = (
            "Model Mh, which the jackknife assumes, passes its test in "
            f"{with_interval(row, as_percent=True)} of {count(row['n_surveys'], 'survey')}."
        )
        yield scope.headline("mh_fits", "Surveys that Mh fits", row, "estimate", text, unit="share")
    tests = results.rows(
        """SELECT term, least(p_value_adjusted * count(*) OVER (), 1) AS estimate, status
        FROM pattern_tests
        WHERE species_group = 'all' AND response = 'detectability' AND p_value_adjusted IS NOT NULL
            AND list_contains($1, term) ORDER BY list_position($1, term)""",
        TERMS,
    )
    if not tests:
        return
    smallest = min(tests, key=lambda row: row["estimate"])
    verdict: Verdict = "cannot_tell"
    tested = series(term_in_words(results, row["term"]) for row in tests if ":" not in row["term"])
    text = f"The tests of {tested} neither show nor rule out a difference in detectability."
    if clear := [term_in_words(results, row["term"]) for row in tests if row["estimate"] < CLEAR_P]:
        p_value = smallest["estimate"]
        shown = "P < 0.0001" if p_value < 1e-4 else f"P = {number(p_value, 2)}"
        verdict = "differs"
        text = (
            f"Detectability varies with {series(clear)} ({shown}, allowing for "
            f"{count(len(tests), 'test')}), so raw counts of species are not comparable in that "
            "respect."
        )
    title = "Whether detectability varies"
    yield scope.headline("detectability_varies", title, smallest, verdict, text, unit="P-value")
