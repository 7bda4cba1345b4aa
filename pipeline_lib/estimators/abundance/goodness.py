"""The tests of fit of `dispersion`, with P-values from a formula or by parametric bootstrap."""

from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.abundance import dispersion
from pipeline_lib.estimators.abundance.fitting import WITHOUT_NUMBER, CountFits
from pipeline_lib.estimators.abundance.model import CountModel
from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.bootstrap import monte_carlo_p
from pipeline_lib.estimators.hierarchical.fitting import variance_inflation
from pipeline_lib.estimators.hierarchical.inference import FAILURES
from pipeline_lib.estimators.hierarchical.penalised import fit_penalised
from pipeline_lib.estimators.likelihood.newton import newton_raphson

TESTS = ("among_sites", "within_sites", "pattern")
REFIT_TOLERANCE = 1e-4  # in log-likelihood; far finer than a statistic can tell
AT_ONCE = 50  # replicates; bounds the memory


def fit_test_columns(
    fits: CountFits, replicates: int, streams: Sequence[np.random.Generator]
) -> dict[str, np.ndarray]:
    """Species by `TESTS`. Without `replicates`, the P-values are those of a chi-square."""
    excess, df, p_value = np.full((3, len(fits.status), len(TESTS)), np.nan)
    used = np.zeros(excess.shape, dtype=np.int64)
    tested = fits.detected & ~np.isin(fits.status, FAILURES)
    if isinstance(fits.model, CountModel) and fits.fits:
        tests = fits.model.tests(fits.fits)
        excess[fits.fitted], df[fits.fitted] = np.stack([tests[name] for name in TESTS], axis=2)
        p_value[fits.fitted] = _by_test(dispersion.p_values(tests))
        for place, species in enumerate(fits.fitted):
            if replicates and tested[species] and fits.status[species] not in WITHOUT_NUMBER:
                drawn = _replicated(
                    fits.model, fits.fits.point[place], replicates, streams[species]
                )
                used[species] = np.isfinite(drawn).sum(axis=0)
                share = monte_carlo_p((drawn <= p_value[species]).sum(axis=0), used[species])
                p_value[species] = np.where(np.isnan(p_value[species]), np.nan, share)
    excess[~tested] = df[~tested] = p_value[~tested] = np.nan
    status = np.where(tested[:, None] & np.isnan(excess), "saturated", fits.status[:, None])
    numbers = {"statistic": excess * df, "df": df, "p_value": p_value, "c_hat": excess}
    return numbers | {"replicates": used, "status": status}


def _by_test(values: dict[str, Floats]) -> Floats:
    return np.column_stack([values[name] for name in TESTS])


def _replicated(model: CountModel, point: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Replicates by tests: the formula's P-values on counts drawn from the fit, and fitted anew."""
    p_values = []
    for drawn in model.replicated(point, n, AT_ONCE, rng):
        starts, everyone = np.tile(point, (len(drawn.y), 1)), np.arange(len(drawn.y))
        refitted = (
            fit_penalised(drawn, variance_inflation, with_evidence=False)
            if drawn.has_smooths
            else newton_raphson(drawn.surface(), starts, everyone, tolerance=REFIT_TOLERANCE)
        )
        p_values.append(_by_test(dispersion.p_values(drawn.tests(refitted))))
    return np.concatenate(p_values)
