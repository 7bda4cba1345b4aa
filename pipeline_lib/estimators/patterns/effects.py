"""Tests of main effects and their pairwise interactions: ANOVA and logit models.

Factors are coded to sum to zero and numbers are centred, so the ANOVA tests each main effect at the
average of the others. Designs are sparse, because there may be 100,000 surveys.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import chdtrc, expit, fdtrc, xlogy

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.likelihood.newton import newton_raphson

Variable = NDArray[np.generic]
"""A covariate if its values are floats, and otherwise a factor."""

MAX_COLUMNS = 400
"""Each fit inverts a dense matrix of this size, once for every term."""
RARER_OUTCOMES_PER_COLUMN = 5
"""With fewer, the likelihood ratio is too far from chi-square, and the test is flagged."""
MIN_EIGENVALUE = 1e-11
"""As a share of the trace. Below it, a column is a combination of the others but for rounding."""
NO_ERROR = 1e-12
"""A residual sum of squares below this is an exact fit."""
LOGIT_TOLERANCE = 1e-7
"""Looser than usual: a cell that is all yes or all no has no maximum to converge to."""
RESIDUAL = "residual"


@dataclass(frozen=True)
class Effect:
    """A row of an ANOVA or deviance table."""

    term: str
    df: float = np.nan
    sum_of_squares: float = np.nan
    statistic: float = np.nan
    p_value: float = np.nan
    p_value_adjusted: float = np.nan
    status: str = "ok"


@dataclass(frozen=True)
class ModelMatrix:
    matrix: sparse.csr_array
    terms: Mapping[str, slice]
    """The columns of each term in the model."""
    left_out: list[Effect]
    cells: Ints | None
    """Each survey's combination of levels; None if there is a numeric covariate."""


def _coded(variable: Variable) -> sparse.csr_array:
    if variable.dtype.kind == "f":
        values = variable.astype(np.float64)
        if np.ptp(values) == 0:
            return sparse.csr_array((len(values), 0))
        return sparse.csr_array((values - values.mean())[:, None] / values.std())
    levels, level = np.unique(variable, return_inverse=True)
    free = len(levels) - 1
    return sparse.vstack([sparse.eye_array(free), -np.ones((1, free))], format="csr")[level]


def _crossed(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    columns = [second * first[:, [column]].toarray() for column in range(first.shape[1])]
    return sparse.hstack(columns, format="csr")


def _has_full_rank(matrix: sparse.csr_array) -> bool:
    gram = (matrix.T @ matrix).toarray()
    return bool(np.linalg.eigvalsh(gram)[0] > MIN_EIGENVALUE * gram.trace())


def model_matrix(variables: Mapping[str, Variable]) -> ModelMatrix:
    """Adds the terms in order, and leaves out those that the data cannot support."""
    coded = {name: _coded(variable) for name, variable in variables.items()}
    n = len(next(iter(variables.values())))
    matrix, left_out = sparse.csr_array(np.ones((n, 1))), []
    terms: dict[str, slice] = {}
    for parts in [*combinations(coded, 1), *combinations(coded, 2)]:
        term, width = ":".join(parts), int(np.prod([coded[part].shape[1] for part in parts]))
        if width == 0:
            status = "one_level"
        elif matrix.shape[1] + width > MAX_COLUMNS:
            status = "too_many_levels"
        elif matrix.shape[1] + width >= n or (len(parts) > 1 and not set(parts) <= set(terms)):
            status = "not_estimable"
        else:
            block = coded[term] if len(parts) == 1 else _crossed(*(coded[part] for part in parts))
            wider = sparse.hstack([matrix, block], format="csr")
            if _has_full_rank(wider):
                terms[term], matrix = slice(matrix.shape[1], wider.shape[1]), wider
                continue
            status = "not_estimable"
        left_out.append(Effect(term, status=status))
    used = [variables[name] for name in variables if name in terms]
    if not used or any(variable.dtype.kind == "f" for variable in used):
        return ModelMatrix(matrix, terms, left_out, None)
    levels = np.column_stack([np.unique(variable, return_inverse=True)[1] for variable in used])
    return ModelMatrix(matrix, terms, left_out, np.unique(levels, axis=0, return_inverse=True)[1])


class _LeastSquares:
    def __init__(self, model: ModelMatrix, response: Floats, sites: Ints) -> None:
        x, n = model.matrix, len(response)
        self.unscaled = np.linalg.inv((x.T @ x).toarray())
        self.coefficients = self.unscaled @ (x.T @ (response - response.mean()))
        residuals = response - response.mean() - x @ self.coefficients
        self.error, self.df = float(residuals @ residuals), n - x.shape[1]
        self.x, self.residuals = x, residuals
        order = np.argsort(sites, kind="stable")
        self.sites = np.split(order, np.flatnonzero(np.diff(sites[order])) + 1)
        self.terms = model.terms

    def sum_of_squares(self, term: slice) -> float:
        b = self.coefficients[term]
        return float(b @ np.linalg.solve(self.unscaled[term, term], b))

    @cached_property
    def _by_site(self) -> dict[str, Floats]:
        """Each term's sum of squared site scores, and its mean per unit variance if independent."""
        sums = {name: np.zeros(2) for name in self.terms}
        precision = {name: np.linalg.inv(self.unscaled[t, t]) for name, t in self.terms.items()}
        for rows in self.sites:
            x, residuals = self.x[rows], self.residuals[rows]
            loadings = x @ self.unscaled
            left = np.eye(len(rows)) - x @ loadings.T
            for name, term in self.terms.items():
                hat = loadings[:, term] @ precision[name] @ loadings[:, term].T
                sums[name] += residuals @ hat @ residuals, (hat * left).sum()
        return sums

    def adjusted(self, name: str, df: int, f_ratio: float, p_value: float) -> float:
        """Rao and Scott's (1984) correction for repeated sites: F over the mean design effect.

        The design effect compares the term's variance between sites with that under independence.
        """
        if len(self.sites) == len(self.residuals):
            return p_value
        found, expected = self._by_site[name]
        free_sites = len(self.sites) * expected / df
        if free_sites < 1 or len(self.sites) < 2 or self.error < NO_ERROR:
            return np.nan
        effect = max(found / (expected * self.error / self.df), 1.0)
        return max(p_value, float(fdtrc(df, free_sites, f_ratio / effect)))


def _without_variation(model: ModelMatrix) -> list[Effect]:
    return [Effect(term, status="no_variation") for term in (*model.terms, RESIDUAL)]


def anova(model: ModelMatrix, response: Floats, sites: Ints) -> list[Effect]:
    """F tests from Type III sums of squares.

    Args:
        model: The design, with a row for each survey.
        response: A value for each survey.
        sites: Each survey's site, for the design effect of repeated surveys.

    Returns:
        A test for each term.

    References:
        Boulinier et al. (1998), Ecology 79:1018-1028.
        Rao and Scott (1984), Annals of Statistics 12:46-60.
    """
    fit = _LeastSquares(model, response, sites)
    if fit.error < NO_ERROR:
        return _without_variation(model) + model.left_out
    effects = []
    for name, term in model.terms.items():
        df, squares = term.stop - term.start, fit.sum_of_squares(term)
        f_ratio = squares / df / (fit.error / fit.df)
        p_value = float(fdtrc(df, fit.df, f_ratio))
        effects.append(
            Effect(name, df, squares, f_ratio, p_value, fit.adjusted(name, df, f_ratio, p_value))
        )
    return [*effects, Effect(RESIDUAL, fit.df, fit.error), *model.left_out]


def _logit_loglik(x: sparse.csr_array, successes: Floats, trials: Floats) -> float:
    def surface(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        logits = x @ points[0]
        p = expit(logits)
        loglik = successes @ logits - trials @ np.logaddexp(0.0, logits)
        information = (x.T @ (x * (trials * p * (1 - p))[:, None])).toarray()
        return np.array([loglik]), (x.T @ (successes - trials * p))[None], -information[None]

    best = newton_raphson(
        surface, np.zeros((1, x.shape[1])), np.zeros(1, dtype=np.int64), tolerance=LOGIT_TOLERANCE
    )
    return float(best.loglik[0])


def logit_tests(model: ModelMatrix, flags: Floats, sites: Ints) -> list[Effect]:
    """Likelihood-ratio tests for a yes-or-no response, as in the equivalent log-linear model.

    A main effect is tested without its interactions (Type II): with them, one cell that is all
    yes or all no could absorb it. The residual row tests the model against a share for every cell.
    """
    if np.ptp(flags) == 0:
        return _without_variation(model) + model.left_out
    cells = np.arange(len(flags)) if model.cells is None else model.cells
    x = model.matrix[np.unique(cells, return_index=True)[1]]
    successes, trials = np.array([np.bincount(cells, flags), np.bincount(cells)], dtype=np.float64)

    @cache
    def fitted(*without: str) -> tuple[float, int]:
        columns = np.delete(np.arange(x.shape[1]), np.r_[*(model.terms[t] for t in without), 0:0])
        return _logit_loglik(x[:, columns], successes, trials), len(columns)

    def compared(name: str, larger: tuple[float, int], smaller: tuple[float, int]) -> Effect:
        ratio, df = max(2 * (larger[0] - smaller[0]), 0.0), larger[1] - smaller[1]
        enough = min(flags.sum(), (1 - flags).sum()) >= RARER_OUTCOMES_PER_COLUMN * larger[1]
        p_value = float(chdtrc(df, ratio))
        adjusted = np.nan if name == RESIDUAL else linear.adjusted(name, df, ratio / df, p_value)
        return Effect(name, df, np.nan, ratio, p_value, adjusted, "ok" if enough else "sparse")

    effects, linear = [], _LeastSquares(model, flags, sites)
    for name in model.terms:
        above = [term for term in model.terms if term != name and name in term.split(":")]
        effects.append(compared(name, fitted(*above), fitted(*above, name)))
    residual = Effect(RESIDUAL, status="not_estimable")
    if model.cells is not None and len(trials) > x.shape[1]:
        counts = np.array([successes, trials - successes])
        saturated = float(xlogy(counts, counts / trials).sum())
        residual = compared(RESIDUAL, (saturated, len(trials)), fitted())
    return [*effects, residual, *model.left_out]
