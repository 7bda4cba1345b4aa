"""What the models of counts have in common. They fit one season, and a site's counts are its cells:
visits, passes, observers or distance bands."""

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np

from pipeline_lib.estimators.abundance.dispersion import Moments, c_hat, fit_tests, widened
from pipeline_lib.estimators.arrays import Bools, Floats, Ints
from pipeline_lib.estimators.hierarchical.model import (
    ByQuantity,
    Doubt,
    Levels,
    Model,
    Observations,
    RowValues,
)
from pipeline_lib.estimators.hierarchical.penalised import degrees_of_freedom
from pipeline_lib.estimators.likelihood.batch import Fits
from pipeline_lib.estimators.likelihood.newton import Maxima
from pipeline_lib.estimators.links import LOG, LOGIT, Link

Cells = Literal["n_mixture", "removal", "double_observer", "distance"]

NEXT_TO_NONE = 1e-4  # an irregular fit that counts less of its animals is running to infinity
FEW = 0.01  # so is one that counts less than this, if its abundance is undetermined


class CountModel(Model):
    """`eta` holds each part's linear predictor on its distinct rows, except in `loglik`."""

    CELLS: ClassVar[Cells]
    """How the counts were made. The stage lays out the records by it, and compares the model with
    the others that have the same."""
    MEANINGS: ClassVar[dict[str, str]] = {}
    """For the tables: the words for each further part, which is a share."""
    ASSUMES: ClassVar[str] = ""
    """For the findings and the methods page, if it assumes otherwise than is usual for its `CELLS`:
    a sentence that begins "This assumes"."""
    STATE: ClassVar[str] = "abundance"
    DERIVED: ClassVar = {"total": ("abundance", LOG), "overall_detection": ("detection", LOGIT)}
    RENAMED: ClassVar[dict[str, str]] = {}
    """The quantity of each part that does not go by the part's name."""
    UNBOUNDED: ClassVar[str]
    """What in the counts leaves the number of animals open, and what would help."""
    OVERDISPERSED: ClassVar[str] = "Covariates of abundance may explain it."
    POOR_FIT: ClassVar[str]
    N_SHAPE: ClassVar[int] = 1
    """The parameters, slopes apart, that are fitted to how the counts divide among the cells."""
    WIDENS_SE: ClassVar[bool] = False
    """Whether the SEs of its quantities allow for overdispersion, as all limits do."""
    TOLERANCE = 1e-8  # on the way to infinity, rounding would stop a finer search
    hectares: Floats = np.full(1, np.nan)
    """The area of each site, where the design gives one."""

    def with_observations(self, y: Observations) -> Self:
        return type(self)(self.layout, self.parts, y, **self.options)

    @property
    def options(self) -> dict[str, object]:
        """The further arguments of the constructor."""
        return {}

    @classmethod
    def undeclared(cls) -> list[str]:
        missing = [name for name in ("CELLS", "UNBOUNDED", "POOR_FIT") if not hasattr(cls, name)]
        further = [part for part in list(getattr(cls, "PARTS", ()))[2:] if part not in cls.RENAMED]
        missing += [f"MEANINGS[{part!r}]" for part in further if part not in cls.MEANINGS]
        return super().undeclared() + missing

    @classmethod
    def links(cls) -> dict[str, Link]:
        own = {cls.RENAMED.get(name, name): part.link for name, part in cls.PARTS.items()}
        return own | {name: link for name, (_, link) in cls.DERIVED.items()}

    @classmethod
    def natural(cls, part: str, eta: Floats) -> ByQuantity:
        return {cls.RENAMED.get(part, part): cls.PARTS[part].link.inverse(eta)}

    # What a model adds to its likelihood

    def site_means(self, eta: RowValues) -> Floats:
        """Points by sites: the expected number of animals."""
        return LOG.inverse(eta[self.STATE])[:, self.parts[self.STATE].index]

    @abstractmethod
    def ever_counted(self, eta: RowValues) -> Floats:
        """Points by sites: the chance that an animal is in any of the counts."""

    @abstractmethod
    def moments(self, eta: RowValues) -> Moments:
        """What the model expects of the counts, for the tests of fit."""

    @abstractmethod
    def posterior(self, eta: RowValues, problems: Ints) -> tuple[Floats, Floats]:
        """Points by sites: the mean and variance of the animals there, given the counts."""

    @property
    @abstractmethod
    def counted(self) -> Floats:
        """Species by sites: the animals that were there for certain."""

    # The search

    def with_abundance(self, *others: float) -> Levels:
        """A start with the other parts at these levels, which expects as many as were counted."""
        eta = self.predictors(self.at_levels([0.0, *others])[:1])
        expected = self.moments(eta).cells.sum()
        return [np.log(np.maximum(self.y.sum(axis=(1, 2)), 1) / expected), *others]

    def starts(self) -> Floats:
        """Unlike a logit of occupancy, a log of abundance has no rival maxima at steep slopes."""
        return np.stack([self.at_levels(levels) for levels in self.start_levels()], axis=1)

    def fit(self) -> Fits:
        """With the likelihood widened for overdispersion, and so all that rests on it."""
        fits = super().fit()
        if (on_a_ridge := fits.status == "not_identifiable").any():
            fits.status[on_a_ridge & self.unbounded(fits)] = "boundary"
        return widened(fits, self.overdispersion(fits))

    def overdispersion(self, fits: Fits) -> Floats:
        return c_hat(self.tests(fits))

    # What is reported

    def tests(self, fits: Fits | Maxima) -> dict[str, Floats]:
        """Of each species' fit: see `dispersion.fit_tests`."""
        n_abundance = degrees_of_freedom(fits, self.slices[self.STATE])
        n_slopes = degrees_of_freedom(fits, self.slices["detection"]) - 1
        with np.errstate(all="ignore"):
            moments = self.moments(self.predictors(fits.point))
            return fit_tests(self.y.astype(float), moments, n_abundance, self.N_SHAPE, n_slopes)

    def total(self, points: Floats) -> Floats:
        return self.site_means(self.predictors(points)).sum(axis=1)

    def expected(self, eta: RowValues) -> ByQuantity:
        means = self.site_means(eta)
        return super().expected(eta) | {
            "abundance": means.mean(axis=1, keepdims=True),
            "total": means.sum(axis=1, keepdims=True),
            "overall_detection": self.ever_counted(eta).mean(axis=1, keepdims=True),
        }

    def at_covariates(self, part: str, linear: Floats, points: Floats) -> ByQuantity:
        """Points by new rows: the part's quantities, from its linear predictor on those rows."""
        return self.natural(part, linear)

    def states(self, eta: RowValues, problems: Ints) -> Floats:
        return self.posterior(eta, problems)[0]

    def state_scores(self, points: Floats) -> Floats:
        """For Poisson numbers it is the animals given the counts, less those expected."""
        eta = self.predictors(points)
        with np.errstate(all="ignore"):
            return self.states(eta, np.arange(len(points))) - self.site_means(eta)

    def unbounded(self, fits: Fits) -> Bools:
        """Whether the likelihood goes on rising with ever more animals, ever harder to find."""
        with np.errstate(all="ignore"):
            eta = self.predictors(fits.point)
            means = self.site_means(eta)
            share = (means * self.ever_counted(eta)).sum(axis=1) / means.sum(axis=1)
        is_flat = np.isnan(fits.se[:, self.slices[self.STATE]]).any(axis=1)
        least = np.where(is_flat, FEW, np.where(fits.status == "ok", 0, NEXT_TO_NONE))
        return ~(share >= least)

    def doubts(self, fits: Fits) -> list[Doubt]:
        cause = f"The counts set no upper bound to the number of animals. {self.UNBOUNDED}"
        return [Doubt(self.unbounded(fits), "unbounded", cause)]


def chained(gradient: Floats, hessian: Floats, jacobian: Floats) -> tuple[Floats, Floats]:
    """Derivatives in the parameters, summed over the sites, from those in a few values of each
    site. `jacobian` is points (or one for all) by sites by values by parameters."""
    n, k = len(gradient), jacobian.shape[-1]
    flat = jacobian.reshape(len(jacobian), -1, k)
    return np.vecmat(gradient.reshape(n, -1), flat), flat.mT @ (hessian @ jacobian).reshape(
        n, -1, k
    )


def site_jacobian(model: Model) -> Floats:
    """Sites by parts by parameters. A part with a value for each visit is left at zero."""
    jacobian = np.zeros((model.layout.n_sites, len(model.parts), model.width))
    for place, (name, part) in enumerate(model.parts.items()):
        if part.index.ndim == 1:
            jacobian[:, place, model.slices[name]] = part.rows[part.index]
    return jacobian
