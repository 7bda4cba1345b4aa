"""A linear predictor with a level and a slope for each site, and its information.

    predictor = pair + level[site] + slope[site] z + sum over j of loading[site, j] path[j, year]
                + covariates @ coefficients

Pairs of site and observer are eliminated first, then each site's two effects, so the work grows
with the number of sites and not with its cube.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.random_effects.blocks import BlockInformation


@dataclass(frozen=True)
class SiteDesign:
    """The effects are ordered: pairs; each site's level and slope; each path; the coefficients.

    The last two are the shared effects. Their `columns` are the years of each path, and then the
    covariates.
    """

    pair: Ints
    """Of each survey, from 0, as are the next two."""
    year: Ints
    z: Floats
    covariates: Floats
    """(q, surveys)"""
    site_of_pair: Ints
    """Must not fall: the pairs of a site are numbered together."""
    loadings: Floats
    """(paths, sites)"""
    year_root: Floats
    """Turns independent effects into a path of correlated years."""

    @cached_property
    def site(self) -> Ints:
        return self.site_of_pair[self.pair]

    @property
    def n_sites(self) -> int:
        return self.loadings.shape[1]

    @cached_property
    def basis(self) -> Floats:
        """From the shared effects to the columns."""
        paths = np.kron(np.eye(len(self.loadings)), self.year_root)
        basis = np.eye(len(paths) + len(self.covariates))
        basis[: len(paths), : len(paths)] = paths
        return basis

    def split(self, effects: Floats) -> tuple[Floats, Floats, Floats]:
        """The pairs' effects, the sites' own (sites, 2), and the shared ones."""
        start = len(self.site_of_pair)
        end = start + 2 * self.n_sites
        return effects[:start], effects[start:end].reshape(-1, 2), effects[end:]

    def paths(self, effects: Floats) -> Floats:
        """(paths, years)"""
        whitened = self.split(effects)[2][: -len(self.covariates)]
        return whitened.reshape(len(self.loadings), -1) @ self.year_root.T

    def predictor(self, effects: Floats) -> Floats:
        pairs, own, shared = self.split(effects)
        levels = pairs + own[self.site_of_pair, 0]
        years = (self.loadings.T @ self.paths(effects)).ravel()[self._site_year]
        fixed = shared[-len(self.covariates) :] @ self.covariates
        return levels[self.pair] + own[:, 1][self.site] * self.z + years + fixed

    def gradient(self, score: Floats) -> Floats:
        """From each survey's derivative of the log-likelihood by its predictor."""
        pairs = self.by_pair(score)
        own = self.by_site(np.column_stack([pairs, self.by_pair(score * self.z)]))
        return np.concatenate([pairs, own.ravel(), self.by_column(score) @ self.basis])

    def information(self, weight: Floats, precision: Floats) -> "SiteInformation":
        return SiteInformation(self, weight, precision)

    def by_pair(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.pair, values), dtype=np.float64)

    def by_site(self, of_pairs: Floats) -> Floats:
        return np.add.reduceat(of_pairs, self._first_pairs)

    def by_site_and_year(self, values: Floats) -> Floats:
        sums = np.bincount(self._site_year, values, self.n_sites * len(self.year_root))
        return np.asarray(sums, dtype=np.float64).reshape(self.n_sites, -1)

    def by_column(self, values: Floats) -> Floats:
        years = self.loadings @ self.by_site_and_year(values)
        return np.concatenate([years.ravel(), self.covariates @ values])

    def by_pair_and_column(self, values: Floats) -> Floats:
        n_pairs, n_years = len(self.site_of_pair), len(self.year_root)
        years = np.bincount(self._pair_year, values, n_pairs * n_years).reshape(n_pairs, -1)
        paths = (years * loading[self.site_of_pair, None] for loading in self.loadings)
        return np.column_stack([*paths, *map(self.by_pair, self.covariates * values)])

    @cached_property
    def _first_pairs(self) -> Ints:
        return np.searchsorted(self.site_of_pair, np.arange(self.n_sites))

    @cached_property
    def _site_year(self) -> Ints:
        return self.site * len(self.year_root) + self.year

    @cached_property
    def _pair_year(self) -> Ints:
        return self.pair * len(self.year_root) + self.year


class SiteInformation:
    """From each survey's `weight`: minus the second derivative by its predictor."""

    def __init__(self, design: SiteDesign, weight: Floats, precision: Floats) -> None:
        self.design, self.weight, self.precision = design, weight, precision
        pair_precision, own_precision, shared_precision = design.split(precision)
        total, moment, square = (design.by_pair(weight * design.z**power) for power in range(3))
        self.diagonal = total + pair_precision
        crossed = design.by_pair_and_column(weight)
        self.own_absorbed = np.column_stack([total, moment]) / self.diagonal[:, None]
        self.absorbed = crossed / self.diagonal[:, None]
        """How much of a change in each column a pair's effect takes up."""

        kept, mean_z = 1 - self.own_absorbed[:, 0], self.own_absorbed[:, 1]
        entries = [total * kept, moment * kept, moment * kept, square - moment * mean_z]
        self.blocks = design.by_site(np.column_stack(entries)).reshape(-1, 2, 2)
        self.blocks[:, [0, 1], [0, 1]] += own_precision
        of_slope = design.by_pair_and_column(weight * (design.z - mean_z[design.pair]))
        border = np.stack([design.by_site(crossed * kept[:, None]), design.by_site(of_slope)], 1)
        basis = design.basis
        self.border = (border.reshape(-1, len(basis)) @ basis).reshape(border.shape)
        columns = self._among_columns() - crossed.T @ self.absorbed
        self.corner = basis.T @ columns @ basis + np.diag(shared_precision)
        self.reduced = BlockInformation(self.blocks, self.border, self.corner)
        """Of the sites' and the shared effects, with the pairs integrated out."""
        self.log_determinant = float(np.log(self.diagonal).sum()) + self.reduced.log_determinant

    def _among_columns(self) -> Floats:
        design = self.design
        n_paths, n_years = len(design.loadings), len(design.year_root)
        of_years = design.loadings[:, None] * design.loadings @ design.by_site_and_year(self.weight)
        place = np.arange(n_paths * n_years).reshape(n_paths, n_years)
        columns = np.zeros_like(design.basis)
        columns[place[:, None], place] = of_years
        for column, covariate in enumerate(design.covariates, place.size):
            columns[column] = columns[:, column] = design.by_column(self.weight * covariate)
        return columns

    def solve(self, vector: Floats) -> Floats:
        design = self.design
        pairs, own, shared = design.split(vector)
        own = own - design.by_site(self.own_absorbed * pairs[:, None])
        shared = shared - pairs @ self.absorbed @ design.basis
        rest = self.reduced.solve(np.concatenate([own.ravel(), shared]))
        own, shared = rest[: own.size].reshape(own.shape), rest[own.size :]
        pairs = pairs / self.diagonal - np.vecdot(self.own_absorbed, own[design.site_of_pair])
        return np.concatenate([pairs - self.absorbed @ (design.basis @ shared), rest])

    def variances(self) -> Floats:
        return self._variances

    def predictor_variances(self) -> Floats:
        """Of each survey's predictor, nearly. The part that the shared effects add is spread so
        that the leverages have their exact sum, which is enough to estimate a dispersion."""
        design = self.design
        level = (1 - self.own_absorbed[:, 0])[design.pair]
        slope = design.z - self.own_absorbed[:, 1][design.pair]
        of_level, of_both, _, of_slope = self.reduced.conditional.reshape(-1, 4).T[:, design.site]
        local = (1 / self.diagonal)[design.pair] + level**2 * of_level
        local += slope * (2 * level * of_both + slope * of_slope)
        n_effective = len(self.precision) - self.precision @ self._variances
        return local + (n_effective - self.weight @ local) / self.weight.sum()

    def unabsorbed(self) -> Floats:
        """(sites, years, years): the part of a site's years that its own effects cannot follow.

        With W for the weights, it is I - CW, where C is the covariance of the site's predictors.
        """
        design, spread = self.design, self.design.by_site_and_year
        level, slope = (
            np.stack([np.ones_like(design.z), design.z]) - self.own_absorbed[design.pair].T
        )
        own, pair = (
            np.stack([spread(level), spread(slope)], axis=-1),
            spread(design.pair.astype(float) + 1),
        )
        of_pairs = (pair[:, :, None] == pair[:, None]) * spread(1 / self.diagonal[design.pair])[
            :, None
        ]
        covariance = own @ self.reduced.conditional @ own.mT + of_pairs
        return np.eye(pair.shape[1]) - covariance * spread(self.weight)[:, None]

    def of_slopes(self, n_left_out: int) -> Floats:
        """(sites, sites): what the counts say of the sites' slopes, with all else integrated out.

        The last `n_left_out` coefficients, which are those of z, are taken as part of the slopes.
        """
        level, both = self.blocks[:, 0, 0], self.blocks[:, 0, 1]
        own = self.blocks[:, 1, 1] - both**2 / level - self.design.split(self.precision)[1][:, 1]
        of_levels, of_slopes = self.border[:, :, :-n_left_out].transpose(1, 0, 2)
        border = of_slopes - of_levels * (both / level)[:, None]
        corner = self.corner[:-n_left_out, :-n_left_out] - (of_levels.T / level) @ of_levels
        return np.diag(own) - border @ np.linalg.solve(corner, border.T)

    @cached_property
    def _variances(self) -> Floats:
        site, reduced, own = self.design.site_of_pair, self.reduced, self.own_absorbed
        carried = self.absorbed @ self.design.basis + np.vecmat(own, reduced.regression[site])
        pairs = 1 / self.diagonal + np.vecdot(own, np.matvec(reduced.conditional[site], own))
        pairs += np.vecdot(carried @ reduced.shared_covariance, carried)
        return np.concatenate([pairs, reduced.variances()])
