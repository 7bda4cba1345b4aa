"""The headline on which closed-population model the tests choose."""

from collections import Counter
from collections.abc import Iterator

from pipeline_lib.methods.closed_models.tables import MODEL_NAMES
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import Scope, means_over_sites, scopes, without_estimate
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, percent, with_interval

TITLE = "Surveys in which species differ in detection"
_SPECIES_DIFFER = """
    SELECT region, site, year AS year_from, year AS year_to, species_group,
        'species_differ' AS quantity, contains(model, 'h')::DOUBLE AS estimate,
        NULL::DOUBLE AS naive, NULL::DOUBLE AS lower, NULL::DOUBLE AS upper, status
    FROM closed_choice WHERE species_group = 'all'
"""


def headlines(results: Results) -> Iterator[Headline]:
    choices = results.rows(
        """SELECT region, model, count(*) AS n,
            count_if(status = 'outside_training')::BIGINT AS n_doubted
        FROM closed_choice WHERE species_group = 'all' AND model IS NOT NULL
        GROUP BY ALL ORDER BY ALL"""
    )
    found = scopes(means_over_sites(results, _SPECIES_DIFFER, 0.0, 1.0))
    for scope in found:
        own = [row for row in choices if scope.region in (None, row["region"])]
        chosen = sum((Counter({row["model"]: row["n"]}) for row in own), Counter[str]())
        caution = _caution(sum(row["n_doubted"] for row in own))
        [(best, n_best)], row = chosen.most_common(1), scope.rows["species_differ"]
        if chosen.total() == 1:
            yield _only_survey(results, scope, best, caution)
            continue
        text = (
            f"The tests choose the closed model {best} for {percent(n_best / chosen.total())} of "
            f"{count(chosen.total(), 'survey')}. Of a {results.site_word}'s surveys, "
            f"{with_interval(row, as_percent=True)} get a model in which species differ in "
            f"detection.{caution}"
        )
        yield scope.headline("species_differ", TITLE, row, "estimate", text, unit="share")
    for scope, row in without_estimate(results, found, "no_tests"):
        text = "No survey has enough units and repeated detections to choose a closed model."
        yield scope.headline("species_differ", TITLE, row, "cannot_tell", text)


def _caution(n_doubted: int) -> str:
    text = (
        f" In {count(n_doubted, 'survey')} the number of species or units is outside the range "
        "that the choice is trained on."
    )
    return text if n_doubted else ""


def _only_survey(results: Results, scope: Scope, model: str, caution: str) -> Headline:
    """The estimate is absent where the config leaves the chosen model out."""
    rows = results.rows(
        """SELECT m.*, observed, year AS year_from, year AS year_to
        FROM closed_models m JOIN closed_choice USING (region, site, year, species_group, model)
        WHERE species_group = 'all' AND quantity = 'richness' AND region = coalesce(?, region)""",
        scope.region,
    )
    text = f"The tests choose the closed model {model} ({MODEL_NAMES[model]})."
    for row in rows:
        text += (
            f" Its estimate is {with_interval(row)}, against {row['observed']} seen. The interval "
            "holds only if that model is true."
        )
    title, row = f"Estimate under model {model}", rows[0] if rows else {"status": "not_fitted"}
    return scope.headline("chosen_model_richness", title, row, "estimate", text + caution)
