"""The headlines of `occupancy_design`, for the most pessimistic guess of detection."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline, stated
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, percent, with_interval

ANALYSES = {
    "logistic_one_visit": "logistic regression on one visit",
    "zero_inflated": "the zero-inflated binomial",
}


def headlines(results: Results) -> Iterator[Headline]:
    detection = min(results.study["detection"])
    rows = results.rows("FROM estimates WHERE detection = ?", detection)
    answers = {(row["model"], row["quantity"]): row for row in rows}

    needed = answers["false_negatives", "visits_needed"]
    text = (
        f"If a visit finds the species with probability {detection:g}, it takes "
        f"{count(int(needed['estimate']), 'visit')} to keep false negatives within "
        f"{percent(results.study['false_negative_rate'])}."
    )
    yield stated(needed, "Visits needed to each site", text, "visits", main=True)

    sites, visits, se = (answers["budget", name] for name in ("sites", "visits", "occupancy_se"))
    text = (
        f"At that detection, the budget is best spent on {count(int(sites['estimate']), 'site')} "
        f"with {int(visits['estimate'])} visits each, for a standard error of occupancy of about "
        f"{number(se['estimate'], 2)}."
    )
    if sites["status"] != "ok":
        text += " So small a survey will do worse than that formula says."
    yield stated(sites, "Sites in the best design", text, "sites")

    for model, analysis in ANALYSES.items():
        if share := answers.get((model, "slope_recovered")):
            text = (
                f"In simulation, {analysis} recovers {with_interval(share, as_percent=True)} of "
                "the habitat effect."
            )
            if share["status"] != "ok":
                text += " Many of those fits failed, so the survey is too small for it."
            yield stated(share, f"Habitat effect recovered by {analysis}", text, "ratio")
