"""The charts of the covariates' effects and of `predict`, and the AIC table."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline_lib.methods.family.blocks import COMPARISON, LIMITS, table
from pipeline_lib.methods.family.cell_maps import cell_maps
from pipeline_lib.methods.family.effect_findings import in_units, judged_effects, noun
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.methods.family.settings import FamilySettings
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, Chosen, Figure, Row, Text
from pipeline_lib.report.contract import Question
from pipeline_lib.report.estimates import by_category, grouped, plotted, scale_of
from pipeline_lib.report.wording import in_words
from pipeline_lib.warehouse.schema import AIC, Quantity

MAX_SPECIES = 30  # in a chart that compares them
MAX_LINES = len(charts.PALETTE)
_EFFECT = ("region", "model", "quantity", "covariate")


def effect_figures(leader: Leader) -> dict[str, list[Block]]:
    """By species, the curve behind each of its findings on a covariate."""
    curves = leader.by_species(leader.tables.curves.name, "step", "true")
    figures: dict[str, list[Block]] = defaultdict(list)
    for effect in judged_effects(leader):
        for figure in _curve(leader, effect, curves[effect["species"]]):
            figures[effect["species"]].append(Chosen([effect["region"]], [figure]))
    return figures


def with_responses(
    leader: Leader, rows: Sequence[Row], region: str | None, own: Sequence[Block]
) -> dict[Question, list[Block]]:
    """A stage's `own` answers on a region's page, with the effects. If `rows`, the latest
    estimates, are of one species, also its maps and its AIC table."""
    clear, others = _effect_answers(leader, region)
    if len(rows) != 1:
        return {"numbers": [*clear, *own, *others]}
    code, species = rows[0]["region"], rows[0]["species"]
    maps = cell_maps(leader, code, species) if leader.settings.cells else []
    models = leader.by_species(leader.tables.models.name, "model")[species]
    compared = aic_table(leader, [row for row in models if row["region"] == code])
    answers: dict[Question, list[Block]] = {"numbers": [*clear, *own, *others, *compared]}
    if maps:
        answers["where"] = maps
    return answers


def _effect_answers(leader: Leader, region: str | None) -> tuple[list[Block], list[Block]]:
    """The charts of clear effects on the state, and the others.

    One species has its curves. Several have a chart for each covariate of the state.
    """
    effects = judged_effects(leader, region)
    clear: list[Block] = []
    others: list[Block] = []
    if len({(row["region"], row["species"]) for row in effects}) == 1:
        curves = leader.results.rows(
            f"FROM {leader.tables.curves.name} WHERE region = ? ORDER BY step", effects[0]["region"]
        )
        for effect in effects:
            leads = effect["verdict"] != "cannot_tell" and effect["quantity"] == leader.state
            (clear if leads else others).extend(_curve(leader, effect, curves))
    elif len({row["region"] for row in effects}) == 1:
        of_state = (
            r for r in effects if r["quantity"] == leader.state and r["estimate"] is not None
        )
        others += [_by_species(leader, own) for own in grouped(of_state, "covariate").values()]
    return clear, others


def _curve(leader: Leader, effect: Row, curves: Sequence[Row]) -> Iterator[Figure]:
    rows = [
        in_units(leader, row) for row in curves if all(row[key] == effect[key] for key in _EFFECT)
    ]
    if all(row["estimate"] is None for row in rows):
        return
    covariate, quantity = effect["covariate"], leader.described(effect["quantity"])
    if effect["shape"] == "levels":
        chart = by_category(plotted(rows, "level"), quantity, "level")
    else:
        chart = _line(plotted(rows, "value"), covariate, quantity)
    caption = (
        f"From {leader.in_words(effect['model'])}, with 95% intervals. Any other covariates are at "
        "their median or commonest level."
    )
    if effect["verdict"] == "cannot_tell":
        caption += " The records do not show that this pattern is real."
    yield Figure(f"{noun(effect['quantity']).capitalize()} against {covariate}", chart, caption)


def _line(rows: Sequence[Row], covariate: str, quantity: Quantity, by: str | None = None) -> Chart:
    x = charts.quantitative("value", covariate, nice=False, padding=8)
    return charts.curve(rows, x, quantity.axis_title, by=by, **scale_of(quantity))


def _by_species(leader: Leader, effects: Sequence[Row]) -> Figure:
    shown = sorted(effects, key=lambda row: row["p"])[:MAX_SPECIES]
    rows = [
        {**row, "name": leader.results.species_names[row["species"]]}
        | {"between": f"{row['first']} and {row['second']}"}
        for row in sorted(shown, key=lambda row: -row["estimate"])
    ]
    what, covariate = noun(effects[0]["quantity"]), effects[0]["covariate"]
    chart = charts.changes(plotted(rows, "name", "between"), "name", f"Change in {what}")
    caption = (
        f"From a lower to a higher {covariate}, or from one level to another, with 95% intervals. "
        "A species' page has its curve, and says whether the effect is clear."
    )
    if len(shown) < len(effects):
        caption += f" These are the {len(shown)} clearest of {len(effects):,}."
    return Figure(f"Effect of {covariate} on each species' {what}", chart, caption)


def predictions(leader: Leader, rows: Sequence[Row]) -> list[Block]:
    """Of the points under `predict`: a chart along each number that varies, and the table."""
    blocks: list[Block] = []
    for model, own in grouped(rows, "model").items():
        for quantity, points in grouped(own, "quantity").items():
            for name, along in _lines(points).items():
                title = f"Predicted {quantity} against {name}, model {model}"
                if (n_lines := len({row["others"] for row in along})) > MAX_LINES:
                    blocks.append(Text(f"{title} is not drawn: it would take {n_lines} lines."))
                    continue
                by = "others" if n_lines > 1 else None
                shown = plotted(along, "region", "value", "others")
                caption = (
                    f"With 95% intervals, at {along[0]['others']}."
                    if along[0]["others"] and not by
                    else ""
                )
                blocks.append(
                    Figure(title, _line(shown, name, leader.described(quantity), by), caption)
                )
    columns = {"model": "Model", "covariates": "Covariates", "quantity": "Quantity"} | LIMITS
    return [*blocks, table("Predictions", columns | {"status": "Status"}, rows, folded=True)]


def _lines(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """By covariate, the points that differ from another in it alone. `others` names their line."""
    lines: dict[tuple[str, str], dict[tuple[str, float], Row]] = defaultdict(dict)
    for row in rows:
        point = json.loads(row["covariates"])
        for name, value in point.items():
            if isinstance(value, int | float):
                others = ", ".join(f"{key} {point[key]}" for key in sorted(point) if key != name)
                lines[name, others][row["region"], value] = {
                    **row,
                    "value": value,
                    "others": others,
                }
    along: dict[str, list[Row]] = defaultdict(list)
    for (name, _), line in lines.items():
        if len({value for _, value in line}) > 1:
            along[name] += line.values()
    return along


def aic_table(leader: Leader, models: Sequence[Row]) -> list[Block]:
    """From one species' rows of the table of models in the latest year, if any are compared."""
    settings = leader.settings
    criterion, specifications, rows = settings.criterion, settings.specifications, []
    for own in grouped(models, "region").values():
        for members in leader.sets.values():
            compared = [row for row in own if row["model"] in members]
            best = min((row[criterion] for row in compared if row["weight"] is not None), default=0)
            for row in sorted(compared, key=lambda row: -(row["weight"] or 0)):
                specification = specifications[row["model"]]
                formulas = "; ".join(
                    f"{in_words(p)} {f.text}" for p, f in specification.formulas.items()
                )
                delta = None if row["weight"] is None else row[criterion] - best
                rows.append({**row, "formulas": formulas, "delta_aic": delta})
    if not rows or all(len(members) == 1 for members in leader.sets.values()):
        return []
    name = COMPARISON[criterion]
    columns = {"model": "Model", "formulas": "Formulas", "n_parameters": "Parameters"}
    delta = replace(AIC, label=f"Δ{name}").heading
    columns |= {criterion: name, "delta_aic": delta, "weight": "Weight", "status": "Status"}
    caption = (
        f"A model within 2 of the best {name} fits about as well, and one beyond 10 far worse."
    )
    if len(leader.sets) > 1:
        caption += " Only models of the same data are compared, and each such set starts at 0."
    return [table(f"The models, by {name}", columns, rows, caption)]


def effects_method(settings: FamilySettings) -> list[str]:
    """A paragraph for the methods page, if any model has a covariate."""
    formulas = [f for model in settings.specifications.values() for f in model.formulas.values()]
    if not any(formula.variables for formula in formulas):
        return []
    return [
        "A covariate's effect is the difference between the lowest and highest points of its "
        "model-averaged curve from its 10th to its 90th percentile, with the other covariates at "
        "their median or commonest level. Its limits were recovered from those of the two points "
        "(Zou and Donner 2008), and span those of the models that have the covariate. It was "
        "called clear if they were well clear of zero, and if a likelihood-ratio test (for smooth "
        "or stacked models, a Wald test) passed at a false discovery rate of 5% over the region's "
        "species (Benjamini and Hochberg 1995), divided among the covariates. It was not called "
        "clear if adding the covariate to the detection formula explained it. Where the sites "
        "had coordinates and the model no spatial term, the limits and the test allowed for "
        "spatial correlation (Clifford et al. 1989)."
    ]
