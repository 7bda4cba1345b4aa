"""Penalised Newton steps for the effects, in turn with updates of their standard deviations.

Every effect is an independent normal about 0. Give a random walk or a spline a basis in which it
is so, and a fixed effect a wide SD that is held. The SDs follow the fixed point of MacKay (1992),
which is the Fellner-Schall update (Wood and Fasiolo 2017) for such effects.

The approximation needs a log-likelihood with one clear peak in each effect, as counts have. Where a
group holds only a few detections and non-detections, integrate by quadrature.
"""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints

MAX_STEPS = 200
MAX_HALVINGS = 30
GAIN_TOLERANCE = 5e-3
"""A step that promises less log-likelihood moves no estimate by a tenth of its SE."""
SD_TOLERANCE = 5e-3
"""On the log scale, and far inside the uncertainty of any SD."""
NEAR_MODE = 0.25
"""The gain for each effect below which a step ends close enough to the mode to learn SDs from."""
SMALLEST_SD = 1e-4
MAX_STRIDE = 8.0
MAX_STRIDE_GROWTH = 3.0
MAX_EXTRA_MOVE = 0.4
"""These three keep a lengthened update of a log SD from overshooting far."""


class Information(Protocol):
    """Minus the Hessian of the penalised log-likelihood, factorised."""

    log_determinant: float

    def solve(self, vector: Floats) -> Floats: ...

    def variances(self) -> Floats: ...


Structure = TypeVar("Structure", bound=Information)


class Model(Protocol[Structure]):
    def loglik(self, effects: Floats) -> float:
        """The log-likelihood of the data, given the effects."""

    def derivatives(self, effects: Floats, precision: Floats) -> tuple[Floats, Structure]:
        """The gradient of `loglik`, and its information with `precision` added to the diagonal."""

    def update_dispersion(self, effects: Floats, information: Structure) -> float:
        """Improves any parameter of the model's own, and says how far its logarithm moved."""


@dataclass(frozen=True)
class Components:
    """Which effects share an SD, and what is believed of each SD beforehand."""

    of_effect: Ints
    sd: Floats
    """Where each SD starts, and what it is drawn towards."""
    weight: Floats
    """That value counts as so many well-measured effects: 0 not at all, infinity to hold it."""

    def updated(self, sd: Floats, effects: Floats, variances: Floats) -> Floats:
        """Each variance becomes its effects' sum of squares over their effective number."""
        size = len(sd)
        squares = np.bincount(self.of_effect, effects**2, size)
        measured = np.bincount(self.of_effect, 1 - variances / sd[self.of_effect] ** 2, size)
        held = np.isinf(self.weight)
        weight = np.where(held, 0.0, self.weight)
        variance = (squares + weight * self.sd**2) / np.maximum(measured + weight, 1e-12)
        return np.where(held, self.sd, np.maximum(np.sqrt(variance), SMALLEST_SD))


@dataclass(frozen=True)
class MixedFit(Generic[Structure]):
    effects: Floats
    """The joint mode."""
    sd: Floats
    precision: Floats
    """Of each effect's prior."""
    information: Structure
    """Its inverse is the effects' covariance, with the SDs taken as known."""
    loglik: float
    """With every effect integrated out, the fixed ones too, as in REML."""
    converged: bool
    steps: int


def fit_mixed(
    model: Model[Structure], components: Components, start: Floats, near_mode: float = NEAR_MODE
) -> MixedFit[Structure]:
    """Raises `numpy.linalg.LinAlgError` where the model's information is not positive definite."""
    effects, sd = start, components.sd
    stride, last_move = np.ones_like(sd), np.zeros_like(sd)
    converged, steps = False, 0
    while True:
        precision = sd[components.of_effect] ** -2.0
        gradient, information = model.derivatives(effects, precision)
        gradient = gradient - precision * effects
        step = information.solve(gradient)
        gain = float(step @ gradient) / 2
        effects = _uphill(model, effects, step, precision)
        steps += 1
        if steps == MAX_STEPS:
            break
        if gain > near_mode * len(effects):
            continue
        move = np.log(components.updated(sd, effects, information.variances()) / sd)
        moved = max(np.abs(move).max(), model.update_dispersion(effects, information))
        if converged := bool(gain < GAIN_TOLERANCE and moved < SD_TOLERANCE):
            break
        stride = _secant_stride(stride, move, last_move)
        extra = np.clip((stride - 1) * move, -MAX_EXTRA_MOVE, MAX_EXTRA_MOVE)
        sd, last_move = sd * np.exp(move + extra), move
    volume = np.log(precision).sum() - information.log_determinant
    loglik = _penalised(model, effects, precision) + volume / 2
    return MixedFit(effects, sd, precision, information, float(loglik), converged, steps)


def _secant_stride(stride: Floats, move: Floats, last_move: Floats) -> Floats:
    """How many plain updates to take at once. They creep where the data say little about an SD."""
    remaining = np.divide(move, last_move, out=np.zeros_like(move), where=last_move != 0)
    return np.clip(stride / np.maximum(1 - remaining, 1 / MAX_STRIDE_GROWTH), 1, MAX_STRIDE)


def _penalised(model: Model[Structure], effects: Floats, precision: Floats) -> float:
    return model.loglik(effects) - float(precision @ effects**2) / 2


def _uphill(model: Model[Structure], effects: Floats, step: Floats, precision: Floats) -> Floats:
    """Halves the step until it does no harm. A step that overflows gives NaN, and is halved too."""
    before = _penalised(model, effects, precision)
    for _ in range(MAX_HALVINGS):
        trial = effects + step
        with np.errstate(over="ignore", invalid="ignore"):
            if _penalised(model, trial, precision) >= before - 1e-12 * abs(before):
                return trial
        step = step / 2
    return effects
