"""The richness estimators in words, and the curve of species against effort."""

from collections.abc import Iterable, Sequence
from typing import Any

from pipeline_lib.estimators.richness.catalogue import MIXTURES, MODEL_AVERAGES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, Row
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results

LABELS = {
    "observed": "Species seen",
    "jackknife": "Interpolated jackknife",
    "model_average": "Model average",
    "jackknife_textbook": "Textbook jackknife",
    "jackknife1": "First-order jackknife",
    "jackknife2": "Second-order jackknife",
    "chao2": "Chao2",
    "ice": "ICE",
    "mixture": "Binomial mixture",
    "jackknife_abundance": "Limiting jackknife",
    "jackknife_abundance_capture": "Limiting jackknife, CAPTURE's rule",
    "model_average_abundance": "Model average of counts",
    "chao1": "Chao1",
    "ace": "ACE",
    "mixture_abundance": "Poisson mixture",
}

_METHODS: dict[tuple[str, ...], str] = {
    ("jackknife",): "the jackknife estimator for model Mh (Burnham and Overton 1979), with the "
    "order chosen, interpolated and given a standard error as in program CAPTURE (Otis et al. "
    "1978)",
    ("jackknife_textbook",): "the jackknife interpolated on the P-values of its order tests "
    "(Burnham and Overton 1979)",
    ("jackknife1",): "the first-order jackknife",
    ("jackknife2",): "the second-order jackknife",
    ("jackknife_abundance",): "the limiting form of the jackknife for counts of individuals "
    "(Burnham and Overton 1979)",
    ("jackknife_abundance_capture",): "the limiting jackknife with CAPTURE's interpolation",
    ("chao2",): "the lower bound Chao2 (Chao 1987)",
    ("chao1",): "the lower bound Chao1 (Chao 1984)",
    ("ice",): "the incidence-based coverage estimator ICE (Lee and Chao 1994)",
    ("ace",): "the abundance-based coverage estimator ACE (Chao and Lee 1992)",
    MODEL_AVERAGES: "the posterior median of a Bayesian average "
    "over gamma and log-normal distributions of detection rates, with one or two guilds",
    MIXTURES: "the nonparametric maximum-likelihood mixture (Mao and Colwell 2005)",
}

ASSUMPTIONS = (
    "All these estimators assume that the community did not change during a survey, that species "
    "were identified correctly, and that units (or individuals) were found independently. Species "
    "may differ in detectability, but those that are almost never detectable leave no trace in "
    "the data and are not counted (Mao and Colwell 2005)."
)

CURVE_METHODS = (
    "Richness at other efforts was estimated by rarefaction and, beyond the effort spent, by "
    "extrapolation towards Chao's estimate, with unconditional variances and normal 95% intervals "
    "(Colwell et al. 2012). Extrapolations tend to be low where species differ in detectability."
)


def methods(estimators: Iterable[str], mixture_replicates: int) -> str:
    """The estimators that ran and their intervals, as a paragraph."""
    names = set(estimators)
    used = [text for keys, text in _METHODS.items() if names & set(keys)]
    averages = names.intersection(MODEL_AVERAGES)
    mixtures = names.intersection(MIXTURES)
    sentences = [f"Species richness was estimated with {'; with '.join(used)}."]
    if names - averages - mixtures:
        sentences.append(
            "Intervals from standard errors are log-normal in the number of species missed (Chao "
            "1987); in simulations they often cover the truth less than the nominal 95%."
        )
    if averages:
        sentences.append(
            "The model average's interval holds the central 95% of its posterior, widened to "
            "include Chao's interval, and is left open above four times the number seen."
        )
    if mixtures and mixture_replicates:
        sentences.append(
            f"The mixture's lower limit is the 2.5% point of {mixture_replicates:,} parametric "
            "bootstrap replicates; it has no upper limit."
        )
    return " ".join(sentences)


def accumulation(rows: Sequence[Row], basis: str) -> Chart:
    """Solid where rarefied and dashed where extrapolated, over a band of the interval."""
    x = charts.sample_size("effort", basis)

    def draw(mark: dict[str, Any], field: str, **more: Any) -> dict[str, Any]:
        y = charts.quantitative(field, "Species expected", zero=True)
        return charts.layer(mark | {"color": charts.ESTIMATE_COLOUR}, x=x, y=y, **more)

    rarefied = {"transform": [{"filter": {"field": "status", "equal": "ok"}}]}
    return charts.layered(
        rows,
        draw({"type": "area", "opacity": 0.2}, "lower", y2={"field": "upper"}),
        draw({"type": "line", "strokeDash": [4, 3]}, "estimate"),
        draw({"type": "line"}, "estimate") | rarefied,
        draw({"type": "point", "filled": True}, "estimate", tooltip=charts.tooltip(rows)),
    )


def estimators_run(results: Results) -> list[str]:
    """Those of the stage `richness`. The first leads."""
    return list(dict.fromkeys(results.config["stages"]["richness"]["estimators"]))


def estimator_menu(results: Results, blocks: Sequence[Block]) -> list[Block]:
    names = {name: LABELS[name] for name in estimators_run(results)}
    return menu("Estimator", "estimator", names, blocks)
