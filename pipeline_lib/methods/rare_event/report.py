"""A rare probability: the methods side by side, and the trials that a target CV needs."""

from collections.abc import Sequence

from pipeline_lib.methods.rare_event.tables import ESTIMATES, STRATA
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Row
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import headings
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_words, series
from pipeline_lib.warehouse.schema import STATUS


def _side_by_side(results: Results) -> Sequence[Row]:
    return results.rows(
        """
        SELECT model, estimate, se, lower, upper, 100 * cv AS cv, "precision", status
        FROM (FROM estimates WHERE quantity = 'probability')
        JOIN (SELECT model, estimate AS cv FROM estimates WHERE quantity = 'cv') USING (model)
        JOIN (
            SELECT model, estimate AS "precision" FROM estimates WHERE quantity = 'precision'
        ) USING (model)
        ORDER BY model <> 'plain', model
        """
    )


def _effort_plot(results: Results) -> Figure:
    rows = results.rows(
        "SELECT trials, 100 * estimate AS estimate, 100 * lower AS lower, 100 * upper AS upper "
        "FROM effort ORDER BY trials"
    )
    x = charts.quantitative("trials", "Trials", type="log", nice=False)
    caption = (
        "For a simple random sample, from this one's size up. The band follows the 95% interval of "
        "the probability."
    )
    return Figure("Precision by effort", charts.curve(rows, x, "CV (%)", zero=True), caption)


def _durations_plot(results: Results, config: Config) -> Figure:
    rows = results.rows(
        "SELECT duration, fitted AS estimate, nullif(observed, 0) AS naive FROM durations "
        "WHERE fitted > 0 ORDER BY duration"
    )
    x = charts.quantitative("duration", config["threshold"]["duration"], type="log", nice=False)
    title, labels = "Share of trials that lasted longer", ("Mixture", "Observed")
    caption = (
        "The curve ends at the critical duration, where its height is the threshold estimate. "
        "Trust it only if it follows the observed share on the way there."
    )
    chart = charts.curve(rows, x, title, labels, points=False, type="log")
    return Figure("Durations and the fitted mixture", chart, caption)


def blocks(results: Results) -> list[Block]:
    config = results.study
    rows = _side_by_side(results)
    columns = {"model": "Method", **ESTIMATES.headings("estimate", "se", "lower", "upper")}
    columns |= {"estimate": "Probability", "cv": "CV (%)", "precision": "Precision"}
    columns |= headings(STATUS)
    caption = "With 95% intervals. A narrower one is only as good as the method's assumptions."
    named = [{**row, "model": in_words(row["model"])} for row in rows]
    chart = charts.intervals(named, "model", "Probability in one trial", zero=True)
    shown: list[Block] = [
        Figure("The probability, by method", chart, caption),
        DataTable("The methods side by side", columns, rows, "Precision is 0.0001 / SE²."),
    ]
    if results.has("effort"):
        shown.append(_effort_plot(results))
    if config["strata"]:
        strata = results.rows("FROM strata ORDER BY model, stratum")
        caption = "The SE treats a stratum without events as known exactly; the interval does not."
        columns = STRATA.headings(*strata[0])
        shown.append(DataTable("Strata", columns, strata, caption))
    if config["threshold"]:
        shown.append(_durations_plot(results, config))
    return shown


def _prior(name: str, prior: Config) -> str:
    given = [f"{key} {value:g}" for key, value in prior.items() if value is not None]
    return f"{name} ({', '.join(given) or 'Beta(1, 1)'})"


def methods(config: Config) -> list[str]:
    sentences = [
        "The probability of the event was estimated as in Dixon et al. (2005). The plain estimate "
        "is events over trials, with an exact binomial 95% interval; it takes the trials to be a "
        "simple random sample."
    ]
    if config["priors"]:
        priors = series(_prior(*item) for item in config["priors"].items())
        sentences.append(
            "Bayesian estimates are the mode and SD of the Beta posterior, with its shortest 95% "
            f"interval, under the priors {priors}."
        )
    for name, strata in config["strata"].items():
        shares = "known population shares" if strata["shares"] else "their shares of the sample"
        sentences.append(
            f"Strata of {strata['column'] or name} were weighted by {shares} (gamma interval)."
        )
    if threshold := config["threshold"]:
        critical = threshold["critical"]
        cut = f"{critical:g}" if critical else "the longest duration without the event"
        sentences.append(
            "The threshold estimate is the tail of a two-component lognormal mixture for "
            f"{threshold['duration']} beyond {cut}, at which events were censored; its SE and "
            f"logit-scale interval come from {threshold['replicates']:,} bootstrap samples."
        )
    if extra := config["aggregated"]:
        sentences.append(
            f"The aggregated estimate adds {count(extra['events'], 'event')} from "
            f"{extra['unwatched']:g} units of unwatched effort to the {extra['watched']:g} "
            "watched, under Poisson counts with the same rates in both (profile interval)."
        )
    return [" ".join(sentences)]


TOPIC = Topic("The probability of a rare event", methods, overview=blocks)
