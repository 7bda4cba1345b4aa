"""The headlines of `counts`: presence and abundance under the best model."""

from collections.abc import Iterator, Sequence

from pipeline_lib.methods.frame.findings import Headline, estimates_of, stated
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, percent, series, with_interval

TYPES = {
    "poisson": "Poisson",
    "negbin": "negative binomial",
    "hurdle_poisson": "two-part Poisson",
    "hurdle_negbin": "two-part negative binomial",
    "zeroinfl_poisson": "zero-inflated Poisson",
    "zeroinfl_negbin": "zero-inflated negative binomial",
}
CLOSE_AIC = 2
"""By convention, a model this near the best fits about as well."""


def ranked_models(results: Results) -> Sequence[Row]:
    return results.rows(
        """
        SELECT models.* REPLACE (round(weight, 3) AS weight),
            aic - min(aic) OVER () AS delta, observed, expected
        FROM models JOIN (FROM frequencies WHERE count_from = 0) USING (model)
        ORDER BY round(aic, 6) NULLS LAST, model
        """
    )


def headlines(results: Results) -> Iterator[Headline]:
    best, *others = ranked_models(results)
    means = estimates_of(results, best["model"])
    presence, abundance = means["mean_presence"], means["mean_abundance"]
    title = "Chance of a count above zero"
    zeros = f"{best['observed']:,} of {count(best['n'], 'count')} are zero"
    if best["aic"] is None:
        yield stated(presence, title, f"{zeros}, and no model could be fitted.", "share", main=True)
        return
    text = f"The chance of a count above zero is {with_interval(presence, as_percent=True)}."
    if best["status"] != "ok":
        text += f" The status of its model is {best['status']}."
    yield stated(presence, title, text, "share", main=True)

    text = (
        f"{zeros}. The best model by AIC is {best['model']} ({TYPES[best['type']]}, "
        f"{percent(best['weight'])} of the weight), which expects {number(best['expected'])} zeros"
    )
    if close := [row["model"] for row in others if row["aic"] and row["delta"] < CLOSE_AIC]:
        text += f"; {series(close)} {'fit' if len(close) > 1 else 'fits'} about as well"
    expected = {
        "quantity": "expected_zeros",
        "estimate": best["expected"],
        "status": best["status"],
    }
    yield stated(expected, "Zeros that the best model expects", f"{text}.", "counts")

    observed = results.value("SELECT avg(observed) FROM predictions")
    text = (
        f"Under {best['model']}, the mean count is {with_interval(abundance)}; "
        f"the counts themselves average {number(observed)}."
    )
    yield stated(abundance, "Mean count", text, "individuals")
