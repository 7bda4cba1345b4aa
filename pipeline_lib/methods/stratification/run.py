"""The study `stratification`: strata for a rare species' survey (Edwards et al. 2005)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.stratification import allocation, tree
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import estimate_rows, quantity_rows
from pipeline_lib.methods.frame.study import StudyTable, refuse, repeats
from pipeline_lib.methods.stratification import tables
from pipeline_lib.methods.stratification.plots import Predictors
from pipeline_lib.methods.stratification.settings import StratificationSettings

Rows = Iterator[dict[str, Any]]
Estimates = dict[str, Estimate[float]]


@dataclass(frozen=True)
class Plots:
    """Plots that the tree has placed."""

    sheet: Sheet
    probability: Floats
    stratum: Ints


def run(table: StudyTable, settings: StratificationSettings, context: Context) -> Output:
    training = table.sheet()
    predictors = Predictors.of(training, settings)
    training, values, present = _training_plots(context, training, predictors, settings)
    controls = tree.Controls(settings.complexity, settings.min_split, settings.min_leaf)
    problem = values, present, predictors.categorical, controls
    root = tree.grow_tree(*problem)
    held_out = tree.cross_validated_errors(
        *problem, settings.folds, settings.repeats, context.rng()
    )

    def place(sheet: Sheet) -> Plots:
        return _place(context, sheet, root, predictors, settings.strata)

    tested = place(table.read(settings.test) if settings.test else training)
    frame = place(table.read(settings.candidates)) if settings.candidates else tested
    available = np.bincount(frame.stratum, minlength=settings.strata)
    plan = _allocate(context, available, settings.budget or len(tested.sheet), settings)
    test_status = _independence(context, training, tested.sheet, settings)
    counts = _count_species(context, tested, settings)

    of_tree = _training_errors(root, held_out.mean()) | _test_error(tested, settings, test_status)
    estimates = []
    for species in settings.rare:
        of_tree |= _association(training, present, species)
        detections, plots, _ = counts[species]
        at_random, stratified, efficiency = allocation.compare_with_random(
            plan, available, detections, plots, test_status
        )
        of_plan = {f"detections:{species}": stratified, f"efficiency:{species}": efficiency}
        estimates += [
            estimate_rows(at_random, model="simple_random", quantity=f"detections:{species}"),
            quantity_rows(of_plan, model="stratified"),
        ]
    output = {
        "estimates": [*estimates, quantity_rows(of_tree, model="tree")],
        "tree": list(_node_rows(root, predictors, settings.strata)),
        "strata": _strata(available, plan, capped=bool(settings.candidates)),
        "occurrence": [row for name in counts for row in _occurrence(name, *counts[name])],
    }
    return output | ({"plan": _draw(context, frame, plan, settings)} if settings.candidates else {})


def _training_plots(
    context: Context, sheet: Sheet, predictors: Predictors, settings: StratificationSettings
) -> tuple[Sheet, Floats, Bools]:
    values, found = predictors.read(sheet), sheet.counts(settings.common, whole=False)
    blank = np.isnan(np.column_stack([found, values]))
    complete = ~blank.any(axis=1)
    names = np.array([settings.common, *predictors.names])[blank.any(axis=0)]
    blanks = ", ".join(map(shown, names[:10]))
    if complete.sum() < 2:
        cause = f"fewer than two plots have a value in every column used. Blanks: {blanks or 0}."
        raise sheet.error(None, cause, "Add plots, or name complete columns in `predictors`.")
    if not complete.all():
        detail = f"Training plots of {sheet.file} have blanks in {blanks}."
        context.note("incomplete_plot", detail, int((~complete).sum()))
    present = found[complete] > 0
    if present.all() or not present.any():
        cause = f"{shown(settings.common)} is on {'every' if present.any() else 'no'} plot."
        raise sheet.error(None, cause, "Choose a `common` species with presences and absences.")
    if settings.predictors is None:
        detail = "`predictors` is not set, so all other columns serve, even names or species: "
        context.note("all_columns", detail + ", ".join(predictors.names[:50]), action="doubted")
    return sheet.select(complete), values[complete], present


def _place(
    context: Context, sheet: Sheet, root: tree.Node, predictors: Predictors, strata: int
) -> Plots:
    used = [predictors.names[node.split.predictor] for _, node in root.walk() if node.split]
    values = predictors.read(sheet, used)
    if unseen := int((values[:, predictors.categorical] == -1).any(axis=1).sum()):
        detail = f"{sheet.file} has categories that no training plot had. They follow the majority."
        context.note("new_category", detail, unseen, "doubted")
    probability = tree.predict(root, values)
    known = ~np.isnan(probability)
    if not known.any():
        cause = "no plot has the predictors that the tree needs."
        raise sheet.error(None, cause, f"Fill in {', '.join(map(shown, sorted(set(used))))}.")
    if not known.all():
        detail = f"Plots of {sheet.file} lack a predictor that the tree needs."
        context.note("missing_predictor", detail, int((~known).sum()))
    probability = probability[known]
    return Plots(sheet.select(known), probability, allocation.stratum_of(probability, strata))


def _allocate(
    context: Context, available: Ints, budget: int, settings: StratificationSettings
) -> Floats:
    if settings.candidates and budget > available.sum():
        detail = f"The budget of {budget} plots is cut to the {available.sum()} candidates."
        context.note("budget_too_large", detail, action="doubted")
        budget = int(available.sum())
    return allocation.allocate(available, budget, capped=bool(settings.candidates))


def _independence(
    context: Context, training: Sheet, test: Sheet, settings: StratificationSettings
) -> str:
    """The status of what is measured on the test plots."""
    if not settings.test:
        return "no_test_plots"
    if settings.plot == "plot" and not (training.has("plot") and test.has("plot")):
        return "ok"
    trained = set(training.text(settings.plot)) - {None}
    if shared := sum(name in trained for name in test.text(settings.plot)):
        context.note(
            "shared_plots", f"Plots of {test.file} are training plots too.", shared, "doubted"
        )
    return "shared_plots" if shared else "ok"


def _count_species(
    context: Context, tested: Plots, settings: StratificationSettings
) -> dict[str, tuple[Ints, Ints, Floats]]:
    """By stratum: detections, plots searched, and the sum of their predicted probabilities."""
    counts = {}
    for species in (settings.common, *settings.rare):
        if species == settings.common and not tested.sheet.has(species):
            continue
        found = tested.sheet.counts(species, whole=False)
        searched = ~np.isnan(found)
        if not searched.all():
            detail = f"Plots of {tested.sheet.file} have no record for {shown(species)}."
            context.note("not_searched", detail, int((~searched).sum()))
        stratum, probability = tested.stratum[searched], tested.probability[searched]
        order = probability.argsort()  # so that the sums do not depend on the order of the rows
        counts[species] = (
            np.bincount(tested.stratum[found > 0], minlength=settings.strata),
            np.bincount(stratum, minlength=settings.strata),
            np.bincount(stratum[order], probability[order], settings.strata).astype(float),
        )
    return counts


def _training_errors(root: tree.Node, cross_validated: float) -> Estimates:
    errors = {
        "baseline_error": tree.Node(root.plots, root.present).errors,
        "resubstitution_error": root.errors,
        "cross_validated_error": cross_validated,
    }
    shares = {name: allocation.proportion(wrong, root.plots) for name, wrong in errors.items()}
    return shares | {"leaves": Estimate(float(root.leaves)).flagged(not root.split, "no_split")}


def _test_error(tested: Plots, settings: StratificationSettings, status: str) -> Estimates:
    if settings.test and tested.sheet.has(settings.common):
        found = tested.sheet.counts(settings.common, whole=False)
        if (known := ~np.isnan(found)).any():
            errors = tree.count_errors(tested.probability[known], found[known] > 0)
            return {"test_error": allocation.proportion(errors, int(known.sum()), status)}
    return {}


def _association(training: Sheet, present: Bools, species: str) -> Estimates:
    if not training.has(species):
        return {}
    found = training.counts(species, whole=False) > 0
    share = allocation.proportion(present[found].sum(), int(found.sum()))
    return {f"association:{species}": share.flagged(not found.any(), "no_detections")}


def _occurrence(species: str, detections: Ints, plots: Ints, predicted: Floats) -> Rows:
    for stratum in np.flatnonzero(plots):
        rate = allocation.proportion(detections[stratum], plots[stratum])
        yield {
            "species": species,
            "stratum": stratum + 1,
            "plots": plots[stratum],
            "detections": detections[stratum],
            "predicted": predicted[stratum] / plots[stratum],
            "observed": rate.estimate,
            "lower": rate.lower,
            "upper": rate.upper,
        }


def _node_rows(root: tree.Node, predictors: Predictors, strata: int) -> Rows:
    rules = {1: "all plots"}
    for number, node in root.walk():
        probability = node.present / node.plots
        row = {"node": number, "rule": rules[number], "probability": probability}
        row |= {"plots": node.plots, "present": node.present}
        if node.split is None:
            yield row | {"stratum": allocation.stratum_of(np.array(probability), strata) + 1}
            continue
        name, cut = predictors.names[node.split.predictor], node.split.cut
        sides = [f"< {cut:.6g}", f"≥ {cut:.6g}"]
        if node.split.levels:
            levels = np.array(predictors.levels[name])
            sides = ["= " + " or ".join(levels[list(codes)]) for codes in node.split.levels]
        rules |= {2 * number + side: f"{name} {text}" for side, text in enumerate(sides)}
        yield row | {"predictor": name, "cut": cut}


def _strata(available: Ints, plan: Floats, capped: bool) -> dict[str, Any]:
    edges = np.arange(len(plan) + 1) / len(plan)
    conditions = [available == 0, plan > available, capped & (plan == available)]
    return {
        "stratum": np.arange(1, len(edges)),
        "probability_from": edges[:-1],
        "probability_to": edges[1:],
        "available": available,
        "weight": available / available.sum(),
        "allocation": plan,
        "plots": allocation.whole_plots(plan),
        "status": np.select(conditions, ["empty", "over_allocated", "exhausted"], "ok"),
    }


def _draw(
    context: Context, frame: Plots, plan: Floats, settings: StratificationSettings
) -> dict[str, Any]:
    sheet, whole = frame.sheet, allocation.whole_plots(plan)
    named = sheet.has(settings.plot) or settings.plot != "plot"
    names = sheet.text(settings.plot, required=True) if named else sheet.rows.astype(str)
    refuse(sheet, repeats(names), "the plot is listed twice.", "Give each candidate one row.")
    selected, by_name = np.zeros(len(names), dtype=bool), np.argsort(names)
    for stratum in np.flatnonzero(whole):
        members = by_name[frame.stratum[by_name] == stratum]
        selected[context.rng("plan", int(stratum)).permutation(members)[: whole[stratum]]] = True
    return {
        "plot": names,
        "probability": frame.probability,
        "stratum": frame.stratum + 1,
        "selected": selected,
        "inclusion_probability": whole[frame.stratum] / np.bincount(frame.stratum)[frame.stratum],
    }


METHOD = Method(StudyTable, StratificationSettings, tables.TABLES, run)
