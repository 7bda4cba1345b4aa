"""Matrix models against Doak et al. (2005) and popbio."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import logit

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.demography import design, growth, kendall
from pipeline_lib.estimators.demography.environment import (
    VitalRates,
    repair_correlation,
    simulate_growth,
)
from pipeline_lib.estimators.demography.expressions import MatrixModel
from pipeline_lib.estimators.demography.white import fit_white
from pipeline_lib.ingest.sheets.reader import read_table
from validation.common import SHARED, Comparison, own_checks, reference
from validation.running import run_study

TITLE = "Demography"
DATA = SHARED / "data" / "rarity"
PAPER = "Doak et al. (2005)"
MATRIX = [
    ["0", "0", "s3*f3", "s4*f4"],
    ["s1", "s2*(1-g2)", "0", "0"],
    ["0", "s2*g2", "s3*(1-g3)", "0"],
    ["0", "0", "s3*g3", "s4"],
]
MODEL = MatrixModel.from_text(MATRIX, ["s1", "s2", "s3", "s4", "g2", "g3", "f3", "f4"])
LEVELS = ("high", "medium", "low")
CORRELATIONS = ("high", "low", "mixed")


def scenario(variance: str, correlation: str, scale: float = 1) -> VitalRates:
    """One of the nine of the paper's Table 1."""
    sheet = read_table(DATA / "doak_vital_rates.csv")
    is_probability = sheet.text("kind") == "probability"
    unlike = is_probability[:, None] != is_probability
    pairs = np.where(unlike & (correlation == "mixed"), -1, 1) * (
        0.2 if correlation == "low" else 0.8
    )
    np.fill_diagonal(pairs, 1)
    variances = scale * sheet.numbers(f"var_{variance}")
    return VitalRates(sheet.numbers("mean"), variances, pairs, is_probability)


def without_files() -> Iterator[Comparison]:
    return own_checks(_by_hand())


def comparisons() -> Iterator[Comparison]:
    peer = reference("rarity")
    yield from _growth(peer["doak_mean_matrix"])
    yield from own_checks(_sampling_variance())
    yield from _kendall("tortoise", "tortoise_growth_counts", "grow", peer["kendall_tortoise"])
    yield from _kendall("woodpecker", "woodpecker_survival", "surv", peer["kendall_woodpecker"])
    yield from _tortoise(peer["tortoise"])
    yield from _hudsonia(peer["hudsonia"])


def _study(file: str, **settings: Any) -> tuple[dict[tuple[str, str], float], dict[str, Any]]:
    tables = run_study("demography", data=DATA / f"{file}.csv", **settings)
    rows = tables["estimates"].to_pylist()
    return {(row["model"], row["quantity"]): row["estimate"] for row in rows}, tables


def _growth(peer: Any) -> Iterator[Comparison]:
    source = f"{peer['peer']}, the paper's mean matrix"
    ours, tables = _study("doak_vital_rates", matrix=MATRIX)
    yield Comparison(source, "λ", peer["lambda"], ours["deterministic", "growth"], 1e-8)
    for row in tables["rates"].to_pylist():
        for measure in ("sensitivity", "elasticity"):
            theirs = peer[measure][peer["rates"].index(row["rate"])]
            yield Comparison(source, f"{measure} of {row['rate']}", theirs, row[measure], 1e-8)

    expected = [0.81206, 0.92120, 0.85203], [0.93447, 0.97657, 0.95363], [0.99858, 1.00964, 1.00366]
    for level, by_correlation in zip(LEVELS, expected, strict=True):
        for correlation, theirs in zip(CORRELATIONS, by_correlation, strict=True):
            rates = scenario(level, correlation)
            rate = np.exp(
                growth.log_growth_rates(MODEL, rates.means, rates.covariance)["stochastic"]
            )
            source = f"{PAPER}, Table 1 (λs printed as 0.81 to 1.01), by its formula"
            case = f"λs, {level} variance, {correlation} correlation"
            yield Comparison(source, case, theirs, float(rate), 1e-5, outside=False)

    simulations = {"low": (1.010, 20_000), "medium": (0.977, 50_000), "high": (0.78, 200_000)}
    for level, (theirs, years) in simulations.items():
        source = f"{PAPER}, Table 1, low correlation, by an independent simulation"
        yield Comparison(
            source, f"λs, {level} variance", theirs, _simulated(level, years), 0.005, outside=False
        )


def _simulated(level: str, years: int) -> float:
    rates, rng = scenario(level, "low"), np.random.default_rng(1)
    simulated = simulate_growth(lambda n: MODEL.matrix(rates.draw((n,), rng)), np.ones(4), years)
    return np.exp(simulated.log_growth)


def _monte_carlo_variance(rates: VitalRates, individuals: int) -> float:
    """Of ln λs among 15,000 studies of ten years, with variances corrected by moments."""
    yearly = design.observe(rates, 10, individuals, 15_000, np.random.default_rng(1)) / individuals
    means = yearly.mean(axis=2)
    centred = yearly - means[..., None]
    binomial = (yearly * (1 - yearly)).mean(axis=2) / (individuals - 1)
    within = np.where(rates.is_probability, binomial, means / individuals)
    covariance = centred @ centred.mT / 9 - within[..., None] * np.eye(8)
    return growth.log_growth_rates(MODEL, means, covariance)["stochastic"].var()


def _sampling_variance() -> Iterator[Comparison]:
    source = "Independent calculation, low variance and correlation, 10 years of 40"
    ours, _ = _study(
        "doak_vital_rates",
        matrix=MATRIX,
        columns={"variance": "var_low"},
        correlation=0.2,
        sampled={"years": 10, "individuals": 40},
        simulated_years=1000,
    )
    expected = {
        ("stochastic", "sampling_variance"): 0.002759,
        ("stochastic", "sampling_variance_by_term"): 0.002006,
        ("deterministic", "sampling_variance"): 0.002586,
    }
    for key, theirs in expected.items():
        yield Comparison(source, " ".join(key), theirs, ours[key], 1e-6)
    simulated = _monte_carlo_variance(scenario("low", "low"), 40)
    yield Comparison(source, "variance by Monte Carlo", 0.00237, simulated, 0.03 * 0.00237)

    source = "Independent calculation, low variance / 100, high correlation, 10 years of 4000"
    rates = scenario("low", "high", 0.01)
    formula = design.expected_variances(MODEL, rates, 10, 4000)["stochastic"]
    yield Comparison(source, "stochastic sampling_variance", 4.828e-5, formula, 1e-8)
    simulated = _monte_carlo_variance(rates, 4000)
    yield Comparison(source, "variance by Monte Carlo", 4.82e-5, simulated, 0.03 * 4.82e-5)


def _kendall(species: str, file: str, count: str, peer: Any) -> Iterator[Comparison]:
    """popbio searches a grid, in steps of 0.001 for the mean and 0.0002 for the variance."""
    ours, tables = _study(file, columns={"count": count})
    yearly = tables["yearly"].to_pylist()
    for theirs, limits in zip(peer["est"], peer["ci"], strict=True):
        rate = theirs["_row"]
        source = f"{peer['peer']}, Kendall's method, {species} {rate}"
        for name, model, quantity, tolerance in (
            ("mean", "raw", "mean", 1e-8),
            ("var", "raw", "variance", 1e-8),
            ("MLE.mean", "kendall", "mean", 0.001),
            ("MLE.var", "kendall", "ml_variance", 0.0004),
            ("cor.MLE.var", "kendall", "variance", 0.0004),
        ):
            value = ours[model, f"{quantity}:{rate}"]
            yield Comparison(source, f"{model} {quantity}", theirs[name], value, tolerance)
        rows = [(row["count"], row["individuals"]) for row in yearly if row["rate"] == rate]
        successes, trials = np.array(rows, dtype=float).T[:, None]
        yield from _kendall_limits(source, theirs, limits, successes, trials)


def _kendall_limits(
    source: str, theirs: Any, limits: Any, successes: Floats, trials: Floats
) -> Iterator[Comparison]:
    """popbio's limits lie 3 below its best grid point, and stop at its grid's edge."""
    fit, mean = kendall.fit_kendall(successes, trials), theirs["MLE.mean"]
    point = logit(np.array([[mean, theirs["MLE.var"] / (mean * (1 - mean))]]))
    shortfall = fit.fits.loglik[0] - kendall.log_likelihood(point, successes, trials)[0][0]
    z = np.sqrt(2 * (3 + shortfall))
    variances = np.array(kendall.variance_limits(fit, 0, successes, trials, z))
    means = np.maximum(np.ravel(kendall.mean_limits(fit, z)), 0.01)
    ours = [*means, *np.minimum(variances, 0.2) * fit.correction[0]]
    tolerances = {"low.mean": 0.001, "hi.mean": 0.001, "low.var": 0.0004, "hi.var": 0.0004}
    for (name, tolerance), value in zip(tolerances.items(), ours, strict=True):
        cut_off = value == 0 and limits[name] > tolerance
        gap = "popbio's beta function underflows at smaller variances." if cut_off else ""
        yield Comparison(source, f"joint limit {name}", limits[name], value, tolerance, gap)


def _by_hand() -> Iterator[Comparison]:
    source = "Independent calculation"
    parents = np.array([[10, 20, 10, 40, 20.0]])
    white = fit_white(parents * [4, 6.5, 3, 8, 5.5], parents)
    yield Comparison(source, "White's variance", 3.65442, white.variance.estimate[0], 1e-5)
    yield Comparison(source, "White's mean", 5.41914, white.mean.estimate[0], 1e-5)
    repairs = {(0.9, -0.6, 0.3): (0.74078, -0.49142, 0.22100), (-0.9,) * 3: (-0.5,) * 3}
    for (a, b, c), expected in repairs.items():
        repaired = repair_correlation(np.array([[1, a, b], [a, 1, c], [b, c, 1]]))[0]
        for (i, j), theirs in zip([(0, 1), (0, 2), (1, 2)], expected, strict=True):
            quantity = f"r{i + 1}{j + 1} after repair of {a}, {b}, {c}"
            yield Comparison(source, quantity, theirs, repaired[i, j], 1e-5)


def _each_matrix(
    source: str, peer: Any, ours: dict[tuple[str, str], float]
) -> Iterator[Comparison]:
    for name, theirs in peer["lambda"].items():
        yield Comparison(
            source, f"λ of {name}", theirs, ours["deterministic", f"growth:{name}"], 1e-8
        )


def _tortoise(peer: Any) -> Iterator[Comparison]:
    source = f"{peer['peer']}, desert tortoise"
    yield from _each_matrix(source, peer, _study("tortoise_matrices")[0])
    sheet = read_table(DATA / "tortoise_matrices.csv")
    matrix = sheet.numbers("value")[sheet.text("matrix") == "med.high"].reshape(8, 8).T
    analysis = growth.eigenanalysis(matrix)
    ours = {
        "stable_stage": analysis.stable_stage,
        "reproductive_value": analysis.reproductive_value / analysis.reproductive_value[0],
        "sensitivity": analysis.sensitivity,
        "elasticity": analysis.sensitivity * matrix / analysis.growth,
    }
    for name, values in ours.items():
        worst = np.abs(values - peer[name]).argmax()
        theirs = np.ravel(peer[name])[worst]
        quantity = f"{name} of med.high, the furthest of {values.size}"
        yield Comparison(source, quantity, theirs, values.flat[worst], 1e-8)


def _hudsonia(peer: Any) -> Iterator[Comparison]:
    source = f"{peer['peer']}, Hudsonia"
    ours, _ = _study("hudsonia_matrices", simulated_years=300_000)
    yield from _each_matrix(source, peer, ours)
    for name, key, tolerance in (
        ("lambda_mean_matrix", ("deterministic", "growth"), 1e-8),
        ("log_lambda_s_approx", ("stochastic", "log_growth"), 1e-8),
        ("log_lambda_s_sim", ("simulated", "log_growth"), 0.001),
    ):
        yield Comparison(source, " ".join(key), peer[name], ours[key], tolerance)
