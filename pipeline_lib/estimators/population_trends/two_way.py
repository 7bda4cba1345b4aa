"""The Poisson model of a table of counts: E y[r, c] = exposure[r, c] a[r] exp(b[c]).

Given its total n, a row is multinomial, with shares p in proportion to exposure exp(b). So the
rows' levels drop out, and a row has the score y - n p and the information n (diag p - p p').
"""

from dataclasses import dataclass

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.likelihood.newton import newton_raphson

PRIOR_PRECISION = 0.25
"""Of each b, about 0. It keeps a column finite that has no count, or shares no row with others."""
TOLERANCE = 1e-3
"""In log-likelihood. The step that promises less is still taken."""


@dataclass(frozen=True)
class TwoWayFit:
    effects: Floats
    """Of the columns."""
    shares: Floats
    """(rows, columns), as is the next."""
    fitted: Floats
    information: Floats
    """With the prior's."""


def fit_two_way(counts: Floats, exposure: Floats) -> TwoWayFit:
    """Every row has some exposure."""
    n, margin = counts.sum(axis=1), counts.sum(axis=0)
    prior = PRIOR_PRECISION * np.eye(len(margin))

    def shares_at(effects: Floats) -> tuple[Floats, Floats]:
        means = exposure * np.exp(effects)
        sums = means.sum(axis=1)
        return means / sums[:, None], sums

    def surface(points: Floats, _: Ints) -> tuple[Floats, Floats, Floats]:
        [effects] = points
        shares, sums = shares_at(effects)
        loglik = margin @ effects - n @ np.log(sums) - effects @ prior @ effects / 2
        gradient = margin - n @ shares - prior @ effects
        hessian = -information_of(n[:, None] * shares, shares) - prior
        return np.array([loglik]), gradient[None], hessian[None]

    expected = n @ shares_at(np.zeros(len(margin)))[0]
    start = np.log((margin + 0.5) / (expected + 0.5))
    top = newton_raphson(
        surface, (start - start.mean())[None], np.zeros(1, np.int64), tolerance=TOLERANCE
    )
    shares = shares_at(top.point[0])[0]
    return TwoWayFit(top.point[0], shares, n[:, None] * shares, -top.hessian[0])


def information_of(fitted: Floats, shares: Floats) -> Floats:
    """That of these rows."""
    return np.diag(fitted.sum(axis=0)) - fitted.T @ shares
