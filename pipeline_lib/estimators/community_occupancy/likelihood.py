"""The single-season likelihood of every species, each on the visits that looked for it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.grouping import sum_by
from pipeline_lib.estimators.hierarchical.design import Predictor
from pipeline_lib.estimators.likelihood.newton import CACHED_CELLS
from pipeline_lib.estimators.occupancy.single_season import SingleSeason, SingleSeasonSurface
from pipeline_lib.estimators.occupancy.visit_patterns import VisitPatterns

SAMPLED = np.float32
"""Draws need no more digits than this, and their exponentials then take a fraction of the time."""
MAX_LOGIT = 80  # its exponential still fits that type


def quick_softplus(eta: Floats) -> Floats:
    """`links.softplus` with an absolute error of 1e-7, since NumPy's `log1p` is slow."""
    bounded = np.clip(eta, -MAX_LOGIT, MAX_LOGIT)
    result = np.exp(bounded, out=bounded)
    result += 1
    return np.maximum(np.log(result, out=result), eta, out=result)


def quick_probability(eta: Floats) -> Floats:
    return 1 / (1 + np.exp(-np.clip(eta, -MAX_LOGIT, MAX_LOGIT)))


class CommunityModel(SingleSeason):
    """For the design builder: a single season whose coefficients all vary among species."""

    TITLE = "community"
    RANDOM_PARTS = ("detection",)
    SMOOTHS = False


class Community:
    """`found` and `looked` are species by sites by visits.

    A species' coefficients are those of occupancy, then those of detection. Draws of them are
    species by coefficients by draws.
    """

    HAS_EXACT_HESSIAN: ClassVar[bool] = True
    """Laplace's approximation takes differences of it."""

    def __init__(self, parts: Mapping[str, Predictor], found: Bools, looked: Bools) -> None:
        occupancy, detection = parts["occupancy"], parts["detection"]
        self.parts, self.found = parts, found & looked
        self.seen = np.asarray(self.found.any(axis=2))
        self.n_species, self.n_sites = self.seen.shape
        self.width = occupancy.width + detection.width
        self.shape = self.n_species, self.width
        self.slices = {
            "occupancy": slice(occupancy.width),
            "detection": slice(occupancy.width, None),
        }
        self.alike = _numbered(np.concatenate([self.found, looked], axis=2))
        """The same number for species with the same data, such as all that were never found."""
        effort, self.kind = _pooled_effort(parts, looked)
        row = occupancy.index[effort.example % self.n_sites]
        seen, unseen = (sum_by(sites, self.kind, len(row)) for sites in (self.seen, ~self.seen))
        hits = detection.sum_by_row(self.found)
        self._statistics = SingleSeasonSurface(
            *(occupancy.rows[row], occupancy.offset[row], effort, seen, unseen),
            *(hits @ detection.rows, hits @ detection.offset),
        )
        self._surface = self._statistics.sliced()
        cells = np.indices(effort.row.shape)[0].ravel(), effort.row.ravel()
        shape = len(row), len(detection.rows)
        self._visits = csr_array((effort.visits.ravel().astype(SAMPLED), cells), shape)
        self.cells = 2 * len(row) + len(detection.rows)
        """The exponentials that one log-likelihood takes."""

    def surface(self, points: Floats, species: Ints) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood of each of these species at its point, with its derivatives."""
        return self._surface(points, species)

    def logliks(self, draws: Floats) -> Floats:
        """Species by draws. It is `surface` without derivatives, for thousands of points."""
        data, n_draws = self._statistics, draws.shape[2]
        loglik = np.vecmat(data.covariate_sums, draws[:, self.slices["detection"]])
        loglik += data.offset_sums[:, None]
        n_points = max(1, CACHED_CELLS // max(self._visits.shape))
        n_species = max(1, n_points // n_draws)
        for first in range(0, self.n_species, n_species):
            species = slice(first, first + n_species)
            seen, unseen = data.seen[species], data.unseen[species]
            for start in range(0, n_draws, n_points):
                some = slice(start, start + n_points)
                prior, after = self._log_odds(draws[species, :, some])
                soft = quick_softplus(prior)
                loglik[species, some] += np.vecmat(seen, after - soft)
                loglik[species, some] += np.vecmat(unseen, quick_softplus(after) - soft)
        return loglik

    def presence(self, species: int, draws: Floats) -> Floats:
        """Sites by draws: the chance that one species is there, given what was found."""
        _, after = self._log_odds(draws[None])
        chance = quick_probability(after[0])[self.kind[species]]
        chance[self.seen[species]] = 1
        return chance

    def mean_probability(self, part: str, draws: Floats, shift: float = 0.0) -> Floats:
        """Species by draws: occupancy over the sites, or detection over the visits. `shift` is
        added to every logit."""
        predictor = self.parts[part]
        uses = np.bincount(predictor.index[predictor.index >= 0], minlength=len(predictor.rows))
        rows = predictor.rows.astype(SAMPLED)
        offset = (predictor.offset + shift).astype(SAMPLED)[:, None]
        own = draws[:, self.slices[part]].astype(SAMPLED)
        return (
            np.array([uses @ quick_probability(rows @ each + offset) for each in own]) / uses.sum()
        )

    def _log_odds(self, draws: Floats) -> tuple[Floats, Floats]:
        """Species by kinds by draws: of presence, before and after visits that all miss."""
        data, detection = self._statistics, self.parts["detection"]
        n_species, _, n_draws = draws.shape
        points = draws.transpose(1, 0, 2).reshape(self.width, -1).astype(SAMPLED)

        def linear(part: str, rows: Floats, offset: Floats) -> Floats:
            eta = np.dot(rows.astype(SAMPLED), points[self.slices[part]])
            return eta + offset.astype(SAMPLED)[:, None] if offset.any() else eta

        prior = linear("occupancy", data.rows, data.offset)
        missed = self._visits @ quick_softplus(
            linear("detection", detection.rows, detection.offset)
        )
        before, after = (a.reshape(-1, n_species, n_draws) for a in (prior, prior - missed))
        return before.swapaxes(0, 1), after.swapaxes(0, 1)


def _pooled_effort(parts: Mapping[str, Predictor], looked: Bools) -> tuple[VisitPatterns, Ints]:
    """The kinds of survey that any species had, and the kind of each species and site."""
    pattern = _numbered(looked)
    patterns = looked[np.unique(pattern, return_index=True)[1]]
    index = np.where(patterns, parts["detection"].index, -1).reshape(-1, looked.shape[2])
    apart = np.tile(parts["occupancy"].index, len(patterns))
    effort = VisitPatterns.of(replace(parts["detection"], index=index), apart)
    return effort, effort.of_survey.reshape(len(patterns), -1)[pattern]


def _numbered(by_species: Bools) -> Ints:
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(own.tobytes(), len(numbers)) for own in by_species])
