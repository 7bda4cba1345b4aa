"""The headlines of `adaptive_cluster`: a plot's total, or the best design for a mapped plot."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline_lib.methods.frame.findings import Headline, estimates_of, stated
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, percent, with_interval

MIN_EFFICIENCY = 1.01
"""The variances are exact, but a gain of under 1% is none to a field crew, and may be rounding."""


def headlines(results: Results) -> Iterator[Headline]:
    if results.has("designs"):
        yield _best_design(results)
        return
    sample = estimates_of(results, "sample")
    observed, networks = (int(sample[name]["estimate"]) for name in ("observed", "networks"))
    total = estimates_of(results, "horvitz_thompson")["total"]
    text = f"The plot's population is estimated at {with_interval(total)} by Horvitz-Thompson."
    if total["status"] == "lower_below_observed":
        text += (
            f" It holds at least the {observed:,} counted, whatever the lower limit says: "
            "with so few networks the interval is only a rough guide."
        )
    headline = stated(total, "Individuals in the plot", text, "individuals", main=True)
    if total["status"] == "none_found":
        text = "The sample found no individuals. That does not show that the plot has none."
        yield replace(headline, verdict="cannot_tell", text=text)
        return
    yield headline
    other = estimates_of(results, "hansen_hurwitz")["total"]
    text = (
        f"From the same {count(observed, 'individual')} in {count(networks, 'network')}, "
        f"Hansen-Hurwitz gives {with_interval(other)}."
    )
    yield stated(other, "Individuals in the plot, by Hansen-Hurwitz", text, "individuals")


def _best_design(results: Results) -> Headline:
    total = estimates_of(results, "population")["total"]
    individuals = count(int(total["estimate"]), "individual")
    rows = results.rows(
        "FROM designs WHERE model = 'horvitz_thompson' AND efficiency IS NOT NULL "
        "ORDER BY efficiency DESC, quadrat_side, threshold, neighbours, initial"
    )
    if not rows:
        text = f"Every design finds the exact total of {individuals}."
        return stated(total, "Individuals in the plot", text, "individuals", main=True)
    best, better = rows[0], sum(row["efficiency"] >= MIN_EFFICIENCY for row in rows)
    text = (
        f"On this map of {individuals}, adaptive sampling is more precise than a simple random "
        f"sample of equal effort in {better} of {count(len(rows), 'design')}. The most efficient "
        f"({design_label(best)}; {best['initial']:,} initial quadrats) searches "
        f"{percent(best['share_searched'])} of the plot for a CV of {percent(best['cv'])}, and its "
        "95% interval holds the true total in "
        f"{percent(best['coverage'])} of samples."
    )
    efficiency = {"quantity": "efficiency", "estimate": best["efficiency"]}
    return stated(efficiency, "Efficiency of the best adaptive design", text, "ratio", main=True)


def design_label(design: Row) -> str:
    return "side {quadrat_side:g}, threshold {threshold}, {neighbours} neighbours".format(**design)
