"""The headlines of `stratification`: how good the tree is, and what its strata gain."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline_lib.methods.frame.findings import (
    Headline,
    estimate_in,
    estimates_of,
    stated,
    verdict_on,
)
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, percent, series, with_interval

MARGIN = 0.1
"""A tenth more or fewer finds would not repay a stratified design, or argue against it."""

VERDICTS = {
    "increase": "The strata help to find it.",
    "decrease": "A random survey would find it more often.",
    "no_change": f"The strata change its finds by less than {MARGIN:.0%}.",
    "cannot_tell": "These data cannot tell whether the strata help.",
}
CAVEATS = {
    "no_test_plots": "That is judged on the training plots, which flatter the strata.",
    "shared_plots": "That is judged partly on the training plots, which flatter the strata.",
}


def headlines(results: Results) -> Iterator[Headline]:
    tree, common = estimates_of(results, "tree"), results.study["common"]
    if tree["leaves"]["status"] == "no_split":
        text = f"No predictor separates the plots with {common}, so there are no strata."
        yield stated(tree["leaves"], "Leaves of the tree", text, "leaves", main=True)
        return
    errors = [f"{percent(tree['cross_validated_error']['estimate'])} in cross-validation"]
    if "test_error" in tree:
        errors.append(f"{percent(tree['test_error']['estimate'])} on the test plots")
    text = (
        f"A tree with {count(int(tree['leaves']['estimate']), 'leaf', 'leaves')} misclassifies "
        f"{common} at a rate of {series(errors)}, against "
        f"{percent(tree['baseline_error']['estimate'])} without a tree."
    )
    rare, title = results.study["rare"], f"Plots misclassified for {common}"
    yield stated(tree["cross_validated_error"], title, text, "share", main=not rare)
    for species in rare:
        yield replace(_gain(results, species), main=species == rare[0])


def _gain(results: Results, species: str) -> Headline:
    stratified, at_random = (estimates_of(results, m) for m in ("stratified", "simple_random"))
    gain, found = stratified[f"efficiency:{species}"], f"detections:{species}"
    ratio = estimate_in(gain)
    # The interval allows for thin strata, so only the random survey's status bars a verdict.
    status = at_random[found]["status"]
    excess = replace(ratio.transformed(lambda value: value - 1, slope=1), status=status)
    verdict = verdict_on(excess, MARGIN)
    text = f"There are too few records of {species} to judge the strata."
    if gain["estimate"] is not None:
        budget = results.value("SELECT sum(plots) FROM strata")
        thin = ", though a few plots drive that figure" if ratio.status == "thin_stratum" else ""
        text = (
            f"A stratified survey of {count(budget, 'plot')} should find {species} on "
            f"{number(stratified[found]['estimate'])}, and a random one on "
            f"{number(at_random[found]['estimate'])}: a ratio of {with_interval(gain)}"
            f"{thin}. {CAVEATS.get(status, VERDICTS[verdict])}"
        )
    title = f"Finds of {species}, stratified over random"
    return Headline(gain["quantity"], title, ratio, verdict, text, "ratio", MARGIN)
