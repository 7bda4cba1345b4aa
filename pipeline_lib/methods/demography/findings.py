"""The headlines of `demography`: whether the population grows, and which rate matters most."""

import math
from collections.abc import Iterator

from pipeline_lib.methods.demography.tables import APPROXIMATION_FAILS
from pipeline_lib.methods.frame.findings import (
    Headline,
    estimate_in,
    estimates_of,
    of_each,
    stated,
    verdict_on,
)
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number, percent, with_interval

MARGIN = 0.02
"""A population within 2% a year of stable takes over 30 years to halve or to double."""

VERDICTS = {
    "increase": "The population is growing.",
    "decrease": "The population is declining.",
    "no_change": f"The population changes by less than {MARGIN:.0%} a year.",
    "cannot_tell": "The data cannot tell whether the population grows or declines.",
}
CAVEATS = {
    "few_years": "Fewer than five years cannot tell whether the population grows or declines.",
    "no_sample_size": "Without the years behind the rates, growth cannot be told from chance.",
    "no_growth": "Under this matrix the population dies out; check that its life cycle is whole.",
}


def headlines(results: Results) -> Iterator[Headline]:
    if not estimates_of(results, "deterministic"):
        yield from _variation(results)
        return
    yield _growth(results)
    if results.has("rates"):
        sql = "FROM rates WHERE elasticity > 0 ORDER BY elasticity DESC, rate LIMIT 1"
        for row in results.rows(sql):
            text = (
                f"At the estimated rates, growth depends most on {row['rate']}: raising it by 1% "
                f"raises λ by {percent(row['elasticity'] / 100)}."
            )
            elasticity = {"quantity": f"elasticity:{row['rate']}", "estimate": row["elasticity"]}
            yield stated(elasticity, f"Elasticity of growth to {row['rate']}", text)


def _growth(results: Results) -> Headline:
    at_means = estimates_of(results, "deterministic")
    best, how = estimates_of(results, "stochastic"), ""
    if best["growth"]["status"] in APPROXIMATION_FAILS:
        best, how = estimates_of(results, "simulated"), " by simulation"
    if best["growth"]["estimate"] is None:
        best = at_means
        text = f"At the mean rates, the yearly growth rate λ is {_precisely(best['growth'])}."
    else:
        text = (
            f"The long-run growth rate λs is {_precisely(best['growth'])} a year{how}; "
            f"the mean rates alone give {number(at_means['growth']['estimate'], 4)}."
        )
    growth = estimate_in(best["growth"])
    verdict = verdict_on(estimate_in(best["log_growth"]), math.log1p(MARGIN))
    text += f" {CAVEATS.get(growth.status, VERDICTS[verdict])}"
    return Headline(
        "growth", "Yearly growth rate", growth, verdict, text, "ratio", MARGIN, main=True
    )


def _variation(results: Results) -> Iterator[Headline]:
    """Without a matrix: whether each rate varies between years by more than sampling error."""
    sql = f"FROM {of_each('variance')} WHERE model <> 'raw' ORDER BY quantity"
    for row in results.rows(sql):
        rate, variance = row["subject"], estimate_in(row)
        verdict = verdict_on(variance, margin=0)
        text = f"The variance of {rate} between years is {with_interval(row)}. " + (
            "It varies by more than sampling error."
            if verdict == "increase"
            else "Real variation cannot be told from sampling error."
        )
        yield Headline(
            row["quantity"], f"Variance of {rate} between years", variance, verdict, text
        )


def _precisely(row: Row) -> str:
    """Three digits would hide a change of half a percent a year."""
    if row["estimate"] is None:
        return with_interval(row)
    if row["lower"] is None or row["upper"] is None:
        return f"{row['estimate']:.3f} (no interval)"
    return "{estimate:.3f} (95% interval {lower:.3f} to {upper:.3f})".format(**row)
