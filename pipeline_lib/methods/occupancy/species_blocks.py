"""Each species' part of its page: naive against corrected occupancy, detection, and the models."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter

from pipeline_lib.estimators.occupancy.catalogue import MEANINGS
from pipeline_lib.methods.family import blocks as family
from pipeline_lib.methods.family.cell_maps import maps_by_species
from pipeline_lib.methods.family.effect_blocks import aic_table, effect_figures, predictions
from pipeline_lib.methods.family.leading import IN_LATEST_YEAR, LISTED_POINTS, MAX_REGIONS
from pipeline_lib.methods.family.smooth_report import smooth_table
from pipeline_lib.methods.occupancy.leading import OccupancyLeader
from pipeline_lib.methods.occupancy.tables import CROSS_VALIDATION, SMOOTHS
from pipeline_lib.methods.occupancy.trend_report import NO_TEST_OF_CHANGE, trend_figures
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chosen, Figure, Folded, Row, Text
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.menus import menu
from pipeline_lib.report.on_demand import OnDemand
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import series

MAX_ROWS = 300_000
"""Over all pages. It decides how many of a species' regions are drawn year by year."""
MAX_GROUPS = 20

_TERM = itemgetter("model", "part", "grouping")


def species(results: Results) -> Mapping[str, list[Block]]:
    per_region = results.value(
        "SELECT count(DISTINCT species) * count(*) / count(DISTINCT (region, species)) "
        "FROM occupancy HAVING count(*) > 0"
    )
    n_regions = max(1, min(MAX_REGIONS, int(MAX_ROWS / (per_region or 1))))
    leader = OccupancyLeader.of(results)
    by_species = partial(leader.by_species, n_regions=n_regions)
    models = by_species("occupancy_models", "year DESC NULLS FIRST, aic, model", "true")
    coefficients = by_species("occupancy_coefficients", "model, part DESC, term")
    sd_terms = {name: model.sd_terms for name, model in leader.settings.specifications.items()}
    points = by_species("occupancy_predictions", "model, quantity, point", LISTED_POINTS)
    compared = by_species("occupancy_models", "model")
    tests = by_species("occupancy_fit_tests", "year DESC NULLS FIRST, model", "true")
    effects = by_species(
        "occupancy_group_effects",
        'model, part DESC, "grouping", estimate, level',
        f"se IS NOT NULL AND {IN_LATEST_YEAR}",
    )
    newest = grouped(leader.flagged(None), "species")
    curves, maps = effect_figures(leader), maps_by_species(leader)
    trends, smooths = trend_figures(leader, n_regions), by_species(SMOOTHS.name, "model, part DESC")
    scores = by_species(CROSS_VALIDATION.name, "year, estimate DESC, model")
    yearly = by_species("occupancy", "model, quantity, year", "true")

    def of_species(code: str) -> list[Block]:
        estimates = yearly[code]
        sorts = _by_sort_of_model(leader, estimates)
        sds = [r for r in coefficients[code] if (r["part"], r["term"]) in sd_terms[r["model"]]]
        shown = [
            *_lead(leader, sorts, newest.get(code, [])),
            *trends.get(code, []),
            *curves[code],
            *maps[code],
            *aic_table(leader, compared[code]),
            *_cross_validation(leader, scores[code]),
            *smooth_table(leader, smooths[code]),
            *_random_intercepts(sds, effects[code]),
            *(predictions(leader, points[code]) if points[code] else ()),
        ]
        sorts["Occupancy models"] = list(_tables(models[code], coefficients[code], tests[code]))
        drawn = list(dict.fromkeys(row["region"] for row in estimates))
        return [
            *_only_in(results, drawn, shown),
            *_regions(results, newest.get(code, [])),
            *(Folded(title, _only_in(results, drawn, folded)) for title, folded in sorts.items()),
        ]

    return OnDemand(yearly, of_species)


def _by_sort_of_model(leader: OccupancyLeader, estimates: Sequence[Row]) -> dict[str, list[Block]]:
    """By the title of its fold; that of the leading model is the first."""
    sorts = {
        "each year fitted alone": _single_season(
            leader, estimates, leader.model_names(), "each year fitted alone"
        ),
        "the years stacked": _single_season(
            leader, estimates, leader.model_names(stacked=True), "the years stacked"
        ),
        "all years fitted together": _dynamic(leader.results, estimates, leader.model_names(True)),
    }
    return {f"Occupancy, {how}": blocks for how, blocks in sorts.items() if blocks}


def _lead(
    leader: OccupancyLeader, sorts: dict[str, list[Block]], latest: Sequence[Row]
) -> list[Block]:
    """Takes the charts of the model behind the species' finding out of `sorts`, unless its fit is
    flagged."""
    if leader.misapplied:
        return [Text(leader.misapplied)]
    if any(map(leader.is_withheld, latest)):
        text = (
            f"Detection varies more than {leader.in_words(leader.name)} allows, so its charts are "
            "folded away below. Add (1 | site) to the detection formula."
        )
        return [Text(text)]
    return sorts.pop(next(iter(sorts))) if sorts else []


def _only_in(results: Results, drawn: Sequence[str], blocks: list[Block]) -> list[Block]:
    """Empty figures would say that the other regions have no estimate."""
    if not (others := [region for region in results.region_names if region not in drawn]):
        return blocks
    text = (
        "To keep the report small, the detail of occupancy is drawn only for "
        f"{series(results.region_names[region] for region in drawn)}, where the species is most "
        "widespread. The table occupancy has every region, and a run of one region draws it all."
    )
    return [Chosen(drawn, blocks), Chosen(others, [Text(text)])]


def _regions(results: Results, rows: Sequence[Row]) -> list[Block]:
    if len(rows) < 2 or rows[0]["naive"] is None:
        return []
    named = [{**row, "place": results.region_names[row["region"]]} for row in rows]
    chart = family.by_category(named, "occupancy", "place", "year")
    return [Figure("Occupancy in each region's last year", chart, family.BARE)]


def _single_season(
    leader: OccupancyLeader, estimates: Sequence[Row], names: list[str], how: str
) -> list[Block]:
    rows = sorted(
        (r for r in estimates if r["model"] in names), key=lambda r: names.index(r["model"])
    )
    several_years = len({row["year"] for row in rows}) > 1
    by_quantity = grouped(rows, "quantity")
    bare = family.BARE
    if names and (len(names) == 1 or several_years):
        source = "From" if len(names) == 1 else "The menu starts with"
        bare = f"{source} {leader.in_words(names[0])}. {bare}"
    if set(names) & set(leader.model_names(stacked=True)):
        bare += f" {NO_TEST_OF_CHANGE}"
    of_detection = [bare, family.detection_caption(leader.results.about)]
    if any(model.type == "royle_nichols" for model in leader.settings.models.values()):
        of_detection.append("A Royle-Nichols model gives it for one animal.")
    figures: list[Block] = [
        Figure(
            meaning.title + (f", {how}" if several_years else ""),
            family.over_years(by_quantity[quantity], quantity, False, "region", "model")
            if several_years
            else family.by_category(by_quantity[quantity], quantity, "model", "region"),
            " ".join(filter(None, of_detection)) if quantity == "detection" else bare,
        )
        for quantity, meaning in MEANINGS.items()
        if quantity in by_quantity
    ]
    return menu("Model", "model", names, figures) if several_years else figures


def _dynamic(results: Results, estimates: Sequence[Row], names: list[str]) -> list[Block]:
    by_quantity = grouped((row for row in estimates if row["model"] in names), "quantity")
    if not by_quantity:
        return []
    blocks: list[Block] = [
        Figure(
            "Naive and corrected occupancy, all years fitted together",
            family.over_years(
                by_quantity["smoothed_occupancy"], "occupancy", True, "region", "model"
            ),
            "The share of sites occupied, given each site's whole history, with its 95% interval. "
            "It covers the sites not surveyed in a year too, so it can lie below the naive share.",
        )
    ]
    steady: list[Row] = []
    for quantity in ("colonization", "extinction", "detection"):
        rows = by_quantity[quantity]
        distinct = {
            (r["region"], r["model"], r["estimate"] and round(r["estimate"], 9)): r for r in rows
        }
        if len(distinct) == len({key[:2] for key in distinct}):
            steady += distinct.values()
        else:
            chart = family.over_years(rows, quantity, False, "region", "model")
            blocks.append(
                Figure(f"{family.AXES[quantity]}, by year", chart, _caption(results, rows))
            )
    if steady:
        columns = {"model": "Model", "quantity": "Rate"} | family.LIMITS | {"status": "Status"}
        caption = _caption(results, steady, bars=False)
        blocks.append(family.table("Rates that the model holds constant", columns, steady, caption))
    return menu("Dynamic model", "model", {name: name for name in names}, blocks)


def _caption(results: Results, rows: Sequence[Row], bars: bool = True) -> str:
    sentences = [family.BARE] if bars else []
    if any(row["status"] == "uneven_detection" for row in rows):
        sentences.append(
            "Where the status is “uneven detection”, do not take extinction and colonisation for "
            "real: detection varies more than that model allows, and misses alone give such rates."
        )
    if any(row["quantity"] == "detection" for row in rows):
        sentences.append(family.detection_caption(results.about))
    return " ".join(sentences).strip()


def _cross_validation(leader: OccupancyLeader, scores: Sequence[Row]) -> list[Block]:
    if not (scores and (asked := leader.settings.cross_validation)):
        return []
    columns = {"year": "Year"} if len({row["year"] for row in scores}) > 1 else {}
    columns |= {"model": "Model", "estimate": "Score", "difference": "Behind the best"}
    columns |= {"difference_se": "Its SE", "n_sites": "Sites", "status": "Status"}
    tested = "beyond the surveyed area" if asked.by == "blocks" else "among the surveyed ones"
    caption = (
        f"How well each model predicts new {leader.results.site_word}s {tested}, in {asked.folds} "
        "folds. Higher is better. A model less than two SEs behind the best may be as good."
    )
    return [family.table("Cross-validation", columns, scores, caption)]


def _random_intercepts(sds: Sequence[Row], effects: Sequence[Row]) -> Iterator[Block]:
    if sds:
        columns = {"model": "Model", "part": "Part", "term": "Term"} | family.LIMITS
        caption = (
            "Standard deviations of the random intercepts in the latest fits, on the logit scale "
            "(abundance: log). At 1, a probability of 0.5 ranges from 0.12 to 0.88 among 95% of "
            "the groups. A lower limit of 0 means that the groups may not differ at all."
        )
        yield family.table(
            "How much the groups differ", columns | {"status": "Status"}, sds, caption
        )
    if effects:
        yield Folded("Each group's effect", list(_group_effects(effects)))


def _group_effects(rows: Sequence[Row]) -> Iterator[Block]:
    """A chart for each random intercept of the latest fits."""
    for (model, part, grouping), group in groupby(sorted(rows, key=_TERM), _TERM):
        own, shown = list(group), []
        caption = "What each adds on the logit scale (abundance: log), with its 95% interval."
        for in_region in grouped(own, "region").values():
            if len(in_region) > MAX_GROUPS:
                in_region = in_region[: MAX_GROUPS // 2] + in_region[-MAX_GROUPS // 2 :]
            shown += family.plotted(
                [{**row, "naive": None} for row in in_region], "region", "level"
            )
        if len(shown) < len(own):
            caption += " The lowest and the highest are drawn; occupancy_group_effects has all."
        chart = charts.intervals(shown, "level", f"Effect on {part}")
        yield Figure(f"Effect of each {grouping} on {part}, model {model}", chart, caption)


def _tables(
    models: Sequence[Row], coefficients: Sequence[Row], tests: Sequence[Row]
) -> Iterator[Block]:
    year = {"year": "Year"} if len({row["year"] for row in models}) > 1 else {}
    yield family.table(
        "Models",
        year | family.COMPARISON | {"n_sites": "Sites", "note": "Cause"},
        models,
        "Weights compare only the models fitted to the same visits: those of one year, or the "
        "dynamic ones. Models with certain records are compared among themselves. "
        "The methods page gives each model's formulas.",
    )
    terms = {"model": "Model", "part": "Part", "term": "Term"}
    yield family.table(
        "Coefficients of the latest fits" if year else "Coefficients",
        year | terms | family.LIMITS | {"naive": "Naive", "naive_se": "Naive SE"},
        coefficients,
        "On the logit scale (abundance: log). Naive is the logistic regression that takes every "
        "non-detection as an absence. A dash for a limit means that the data set none.",
        folded=True,
    )
    if tests:
        columns = {"model": "Model", "statistic": "Chi-square", "p_value": "P", "c_hat": "c-hat"}
        caption = "A small P, or c-hat well above 1, means that the intervals are too narrow."
        yield family.table("Test of fit", year | columns | {"status": "Status"}, tests, caption)
