"""The fit of a model with smooth terms, and the evidence for each term.

A smooth's coefficients are N(0, σ²), and all others N(0, 5²) in scaled coordinates. Penalised
Newton steps alternate with σ² ← (Σb² + 1) / (edf + 1), where edf = Σ(1 - V_jj / σ²) and V is the
inverse of the penalised information. V serves as the covariance (Wood 2006).

The evidence for a term is the log of the ratio of two marginal likelihoods, by Laplace's method:
with its penalised columns, and without. AIC, with the edf as its count, chooses a spatial term
in a fifth of the surveys that have none.

Where the data vary c times as much as the likelihood allows, it is divided by c before it meets the
penalty. Otherwise a smooth would follow the extra noise, and take it for evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.newton import Maxima, Surface
from pipeline_lib.estimators.links import LOG
from pipeline_lib.estimators.random_effects.fellner_schall import Components, fit_mixed

FIXED_SD = 5.0  # an SD of 100 moves estimates by under 0.1 SE
SMOOTH_SD = 1.0  # σ is drawn towards this, as by one well-measured coefficient
FIRST_RIDGE, RIDGE_GROWTH = 0.01, 4
NEAR_MODE = 1e-4
"""σ is updated only this near the mode. Near an occupancy of 1 the information changes so fast that
updates from further off go round in a cycle."""
MAX_PASSES, SAME_INFLATION = 3, 1.1  # of fitting and measuring the inflation in turn


@dataclass(frozen=True, kw_only=True)
class PenalisedFits(Fits):
    """`surface`, `loglik` and the curvature are those of the penalised likelihood."""

    precision: Floats
    """Species by coordinates, of the prior."""
    inflation: Floats
    """Per species: c."""
    unpenalised_loglik: Floats
    marginal_loglik: Floats
    evidence: Floats
    """Species by smooths."""

    @property
    def edf(self) -> Floats:
        """Species by coordinates: the share of each that the data determine, and not the prior."""
        return 1 - self.precision * np.matvec(self.axes**2, 1 / self.curvature)


def degrees_of_freedom(fits: Fits | Maxima, coordinates: slice) -> Floats:
    """Per species, the parameters among these that were fitted, in effect."""
    edf = fits.edf if isinstance(fits, PenalisedFits) else np.ones_like(fits.point)
    return edf[:, coordinates].sum(axis=1)


def fit_penalised(
    model: Model, inflation: Callable[[Model, Fits], Floats], with_evidence: bool = True
) -> PenalisedFits:
    """Fits every species of the model, which need not have a smooth.

    `inflation` gives each species' c at a fit. It is first measured without the smooths, where
    it can only be too large, and then again with them.
    """
    surface, smooth_of = model.constrained(model.surface()), model.smooth_of
    starts = np.stack([model.at_levels(levels) for levels in model.start_levels()], axis=1)
    # A probability of a half is neutral, but a log scale has no origin that is free of units.
    centre = np.zeros_like(starts[:, 0])
    for name in (name for name, part in model.PARTS.items() if part.link is LOG):
        centre[:, model.slices[name]] = starts[:, 0, model.slices[name]]
    searches = [_Search(surface, i, smooth_of, mean) for i, mean in enumerate(centre)]
    plain, everything = smooth_of < 0, np.ones(model.width, dtype=bool)

    def joined(modes: list[_Mode]) -> PenalisedFits:
        return _joined(surface, model.basis, centre, modes)

    modes = [
        max((search.mode(start, plain) for start in own), key=lambda mode: mode.rank)
        for search, own in zip(searches, starts, strict=True)
    ]
    if plain.all():
        return joined(modes)
    for done in range(MAX_PASSES):
        for i, c in enumerate(inflation(model, joined(modes))):
            if not done or abs(np.log(c / modes[i].inflation)) > np.log(SAME_INFLATION):
                modes[i] = searches[i].mode(modes[i].point, everything, c)
    if not with_evidence:
        return joined(modes)
    evidence = [search.evidence(mode) for search, mode in zip(searches, modes, strict=True)]
    return replace(joined(modes), evidence=np.array(evidence))


@dataclass(frozen=True)
class _Mode:
    point: Floats
    precision: Floats
    information: Floats
    inflation: float
    loglik: float
    marginal_loglik: float
    converged: bool

    @property
    def rank(self) -> tuple[bool, float]:
        return self.converged, self.marginal_loglik


@dataclass(frozen=True)
class _Search:
    """One species' likelihood and prior."""

    surface: Surface
    species: int
    smooth_of: Ints
    centre: Floats

    def mode(self, start: Floats, free: Bools, inflation: float = 1.0) -> _Mode:
        """With the coordinates that are not `free` held at 0."""
        likelihood = _Likelihood(self, free, inflation)
        present, of_effect = np.unique(self.smooth_of[free], return_inverse=True)
        sd, weight = np.where(present < 0, [[FIXED_SD], [np.inf]], [[SMOOTH_SD], [1.0]])
        components = Components(of_effect, sd, weight)
        fit = fit_mixed(likelihood, components, (start - self.centre)[free], NEAR_MODE)
        loglik = likelihood.loglik(fit.effects)
        _, last = likelihood.derivatives(fit.effects, fit.precision)
        precision, information = np.ones(len(free)), np.eye(len(free))
        precision[free], information[np.ix_(free, free)] = fit.precision, last.matrix
        converged = fit.converged and not last.ridge and bool(np.isfinite(fit.loglik))
        point = likelihood.point(fit.effects)
        return _Mode(
            point, precision, information, inflation, loglik * inflation, fit.loglik, converged
        )

    def evidence(self, full: _Mode) -> list[float]:
        reduced = [
            self.mode(full.point, self.smooth_of != smooth, full.inflation)
            for smooth in range(self.smooth_of.max() + 1)
        ]
        gains = [(full.marginal_loglik - mode.marginal_loglik, mode.converged) for mode in reduced]
        return [gain if converged and full.converged else np.nan for gain, converged in gains]


class _Likelihood:
    """A surface as `fit_mixed` takes it: its effects are the free coordinates, centred."""

    def __init__(self, search: _Search, free: Bools, inflation: float) -> None:
        self.search, self.free, self.inflation = search, free, inflation
        self._last: dict[bytes, list[Floats]] = {}

    def point(self, effects: Floats) -> Floats:
        point = self.search.centre.copy()
        point[self.free] += effects
        return point

    def _at(self, effects: Floats) -> list[Floats]:
        """The search asks for each point's likelihood and derivatives apart."""
        if (key := effects.tobytes()) not in self._last:
            with np.errstate(all="ignore"):
                own = self.search.surface(
                    self.point(effects)[None], np.array([self.search.species])
                )
            values = [each[0] / self.inflation for each in own]
            if not all(np.isfinite(each).all() for each in values):
                values = [np.array(-np.inf), *map(np.zeros_like, values[1:])]
            self._last = {key: values}
        return self._last[key]

    def loglik(self, effects: Floats) -> float:
        return float(self._at(effects)[0])

    def derivatives(self, effects: Floats, precision: Floats) -> tuple[Floats, "_Information"]:
        _, gradient, hessian = self._at(effects)
        information = np.diag(precision) - hessian[np.ix_(self.free, self.free)]
        return gradient[self.free], _Information(information)

    def update_dispersion(self, effects: Floats, information: "_Information") -> float:
        return 0.0


class _Information:
    """Away from its mode the likelihood of a mixture is not concave, so a ridge is added until
    the matrix is positive definite."""

    def __init__(self, matrix: Floats) -> None:
        self.ridge = 0.0
        while True:
            self.matrix = matrix + self.ridge * np.eye(len(matrix))
            try:
                self._factor = cho_factor(self.matrix)
                break
            except np.linalg.LinAlgError:
                self.ridge = RIDGE_GROWTH * self.ridge or FIRST_RIDGE
        self.log_determinant = 2 * float(np.log(np.diagonal(self._factor[0])).sum())

    def solve(self, vector: Floats) -> Floats:
        return np.asarray(cho_solve(self._factor, vector))

    def variances(self) -> Floats:
        return np.diagonal(self.solve(np.eye(len(self.matrix))))


def _joined(surface: Surface, basis: Floats, centre: Floats, modes: list[_Mode]) -> PenalisedFits:
    point, precision, information, inflation, loglik, marginal, converged = (
        np.array(values) for values in zip(*(vars(mode).values() for mode in modes), strict=True)
    )

    def penalised(points: Floats, problems: Ints) -> tuple[Floats, Floats, Floats]:
        value, gradient, hessian = surface(points, problems)
        by, own, effects = inflation[problems], precision[problems], points - centre[problems]
        return (
            value / by - np.vecdot(own, effects**2) / 2,
            gradient / by[:, None] - own * effects,
            hessian / by[:, None, None] - own[:, None] * np.eye(len(basis)),
        )

    curvature, axes = np.linalg.eigh(information)
    return PenalisedFits(
        penalised,
        basis,
        point,
        loglik / inflation - np.vecdot(precision, (point - centre) ** 2) / 2,
        np.where(converged, "ok", "not_converged").astype(object),
        curvature,
        axes,
        centre,
        precision=precision,
        inflation=inflation,
        unpenalised_loglik=loglik,
        marginal_loglik=marginal,
        evidence=np.empty((len(modes), 0)),
    )
