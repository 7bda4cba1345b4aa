"""The chance that a scheme detects a steady decline, from the variances that its counts show.

`label_power` is for the label of `population_trends`: that the upper limit of the index's change,
from the first year to the last, is below zero. It follows that fit in a linear approximation, in
the eigenvectors of the path's penalty, where each mode k of the path is nearly independent of the
others. With J for the counts' information on a mode, Q for the true variance of its score and P for
its prior variance, the fit keeps the share JV of the mode, where V = 1 / (J + 1 / P). For the
contrast c between the two years,

    the model's variance = sum c² V          the sandwich = sum c² V² (Q + 1 / P)
    the estimate's true variance = sum c² V² (Q + J² Y)

Y is the variance that good and bad years give a mode. No number of sites removes it. P is where the
fit's updates of its SDs come to rest on average.

`slope_power` is for a plain test of the sites' mean slope, as power programs usually give it.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np
from scipy.special import nctdtr, ndtr, stdtrit

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.population_trends import paths
from pipeline_lib.estimators.population_trends.drift import FREE_SD
from pipeline_lib.estimators.population_trends.fit import DRIFT_SD, FIRST_YEAR_SD
from pipeline_lib.estimators.population_trends.sandwich import MIN_DF
from pipeline_lib.estimators.site_trends.fit import SiteFit, year_correlation

MIN_YEARS, MAX_YEARS = 4, 60
SITE_GRID = np.geomspace(3, 2000, 16)
"""The numbers of sites with the species among which the number needed is interpolated."""
N_LEVELS = 20
"""So many quantiles stand for the sites' mean counts."""
SD_UPDATES = 8
DRIFT_SHARE = 0.4
"""The label estimates the variance of the observers' drift from ten species. Where there is none,
that comes to about this share of one species' sampling variance."""
RUNS_AT_HALF = 2.7
"""With r changes of observer, the sites' information on a line has a squared coefficient of
variation of about r / (r + this), since long runs tell much more than short ones."""
SPELL_WAVES = np.array([2, 3, 4])
"""Half waves in the record. These cosines are the slowest that a site's line cannot follow."""


@dataclass(frozen=True)
class Spells:
    """Single sites' runs of good and bad years, beyond what the model allows for."""

    variance: float = 0.0
    """That they give a slow wave with a length of 1."""
    frequency: float = 1.0
    """At which that was measured, in half waves a year. Faster ones fade as a random walk's do."""

    @classmethod
    def of(cls, fit: SiteFit) -> "Spells":
        """By moments, from how far the sites' scores on such waves exceed their information."""
        design, span = fit.design, np.ptp(fit.years) + 1
        phase = np.pi * (fit.counts.year - fit.years[0] + 0.5) / span
        excess = squares = 0.0
        for wave in np.sqrt(2 / span) * np.cos(SPELL_WAVES[:, None] * phase):
            absorbed = design.by_pair(fit.weights * wave) ** 2 / fit.mixed.information.diagonal
            information = design.by_site(design.by_pair(fit.weights * wave**2) - absorbed)
            excess += (design.by_site(design.by_pair(fit.scores * wave)) ** 2 - information).sum()
            squares += float(information @ information)
        return cls(max(excess / squares, 0.0), SPELL_WAVES.mean() / span)

    def by_mode(self, n_years: int) -> Floats:
        faster = np.maximum(np.arange(1, n_years) / n_years / self.frequency, 1)
        return self.variance / faster**2


@dataclass(frozen=True)
class Scheme:
    """How a species is surveyed and how its counts vary. SDs are on the log scale."""

    means: Floats
    """The mean counts of the sites that have the species."""
    share_surveyed: float
    turnover: float
    """The yearly chance that a site gets a new observer."""
    size: float
    site_sd: float
    pair_sd: float
    slope_sd: float
    year_sd: float
    first_year_effect: float | None = None
    """None where observers are not recorded."""
    spells: Spells = field(default_factory=Spells)

    @cached_property
    def levels(self) -> Floats:
        if len(self.means) <= N_LEVELS:
            return self.means
        return np.quantile(self.means, (np.arange(N_LEVELS) + 0.5) / N_LEVELS)


def label_power(scheme: Scheme, slope: float, n_sites: Floats, n_years: int) -> Floats:
    """The chance that `population_trends` labels a steady decline `decline`.

    Args:
        scheme: The survey and the species' variances.
        slope: The yearly change in the log of the counts, below 0.
        n_sites: (k,): the numbers of sites with the species. The result has this shape.
        n_years: The length of the record, from `MIN_YEARS`.
    """
    modes = _modes(n_years)
    site = _Site.of(scheme, slope, modes)
    j, q = site.summed(n_sites, modes.line_length)
    shaken = q + j**2 * scheme.year_sd**2 * modes.of_years
    prior = _resting_prior(modes, j, shaken)
    v = 1 / (j + 1 / prior)
    squares = modes.contrast**2
    df = np.maximum(n_sites * site.n_effective - 1, MIN_DF)
    of_sites = (v**2 * q) @ squares
    sandwich = of_sites + (v**2 / prior) @ squares
    printed = _expected_larger(v @ squares, sandwich, of_sites * np.sqrt(2 / df))
    spread = (v**2 * shaken) @ squares
    fall = -slope * (n_years - 1) * (j * v)[:, 0]
    if scheme.first_year_effect is not None:
        # The record's first year is every observer's first, and later observers' first years look
        # like a rise within their runs. So the error of that effect is passed on.
        coupled = j * modes.first_year
        coupled[:, 0] += n_sites * site.first_years_with_line
        known = n_sites * site.of_first_years + j @ modes.first_year**2 - np.vecdot(v, coupled**2)
        left = 1 / (np.maximum(known, 0) + FIRST_YEAR_SD**-2)
        pull = (v * coupled) @ modes.contrast
        printed, spread = (
            printed + pull**2 * left,
            spread + pull**2 * left * (1 - left / FIRST_YEAR_SD**2),
        )
        fall -= pull * scheme.first_year_effect * left / FIRST_YEAR_SD**2
    return np.asarray(ndtr((fall - stdtrit(df, 0.975) * np.sqrt(printed)) / np.sqrt(spread)))


def _expected_larger(fixed: Floats, mean: Floats, sd: Floats) -> Floats:
    """Of a fixed value and a normal one."""
    z = (mean - fixed) / sd
    return fixed + sd * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def sites_needed(powers: Floats, target: float) -> float:
    """From the powers on `SITE_GRID`; NaN if even the last is too low."""
    rising = np.maximum.accumulate(powers)
    return float(np.exp(np.interp(target, rising, np.log(SITE_GRID), right=np.nan)))


def years_needed(scheme: Scheme, slope: float, target: float) -> float:
    """With the sites that the scheme has; NaN if `MAX_YEARS` are too few."""
    n_sites, years = np.array([float(len(scheme.means))]), range(MIN_YEARS, MAX_YEARS + 1)
    place = bisect_left(years, target, key=lambda n: label_power(scheme, slope, n_sites, n)[0])
    return years[place] if place < len(years) else np.nan


def slope_power(scheme: Scheme, slope: float, n_sites: int, n_years: int) -> float:
    """Of a two-sided test at 5%. Each site's slope is a generalised least squares line.

    The arguments are those of `label_power`, with one number of sites.

    References:
        Urquhart, Paulsen and Larsen (1998), Ecological Applications 8:246-257, for the parts that
        sites and years add to the variance of a trend.
    """
    t = paths.centred_years(n_years)
    noise = np.exp(-slope * t) / scheme.levels[:, None] + 1 / scheme.size
    observers = scheme.pair_sd**2 * (1 - scheme.turnover) ** np.abs(t[:, None] - t)
    covariance = observers + noise[:, :, None] * np.eye(n_years) / scheme.share_surveyed
    line = np.column_stack([np.ones(n_years), t])
    of_site = np.linalg.inv(line.T @ np.linalg.solve(covariance, line))[:, 1, 1]
    sites = 1 / (n_sites * np.mean(1 / (scheme.slope_sd**2 + of_site)))
    years = scheme.year_sd**2 * _modes(n_years).of_years[0] / (t @ t)
    df = (sites + years) ** 2 / (sites**2 / (n_sites - 1) + years**2 / (n_years - 2))
    shift = abs(slope) / np.sqrt(sites + years)
    # SciPy gives NaN far out in the tail, where the power is 1.
    return float(np.nan_to_num(1 - nctdtr(df, shift, stdtrit(df, 0.975)), nan=1.0))


@dataclass(frozen=True)
class _Modes:
    """The line first, and then the bends of the path, the smoothest first. Each has a length 1."""

    contrast: Floats
    first_year: Floats
    """Each mode's value in it."""
    of_years: Floats
    """The variance that year effects with an SD of 1 give each."""
    of_bends: Floats
    """The same for the integrated random walk."""
    line_length: float
    inner: Floats
    """(lengths, modes): over all runs of years with a length, the sum of the mode's square sum."""
    at_an_end: Floats
    """The same for the two runs that touch an end of the record."""


@cache
def _modes(n_years: int) -> _Modes:
    t = paths.centred_years(n_years)
    second_differences = np.diff(np.eye(n_years), 2, axis=0)
    bends = np.linalg.eigh(second_differences.T @ second_differences)[1][:, 2:]
    modes = np.column_stack([t / np.linalg.norm(t), bends])
    basis = paths.departures("flexible", n_years)
    sums = np.vstack([np.zeros(n_years - 1), modes.cumsum(axis=0)])
    runs = [(sums[length:] - sums[:-length]) ** 2 for length in range(1, n_years)]
    return _Modes(
        modes[-1] - modes[0],
        modes[0],
        np.vecdot(modes.T @ year_correlation(np.arange(n_years)), modes.T),
        ((modes.T @ basis.columns[:, basis.term == 0]) ** 2).sum(axis=1),
        float(np.linalg.norm(t)),
        np.array([each[1:-1].sum(axis=0) for each in runs]),
        np.array([each[0] + each[-1] for each in runs]),
    )


@dataclass(frozen=True)
class _Site:
    """What the average site adds to the fit.

    Change within an observer's run of years counts in full. The means of runs count for little,
    since the fit lets pairs of site and observer differ as much as sites do.
    """

    information: Floats
    """J, by mode."""
    scatter: Floats
    """Q, by mode."""
    between_runs: float
    """The part of the line's J that comes from the means of runs."""
    of_first_years: float
    """The information on the effect of an observer's first year, from those who start later."""
    first_years_with_line: float
    """Their information on that effect and the line together."""
    n_effective: float

    @classmethod
    def of(cls, scheme: Scheme, slope: float, modes: _Modes) -> "_Site":
        n_years, turnover, made = len(modes.contrast) + 1, scheme.turnover, scheme.share_surveyed
        length = np.arange(1, n_years)[:, None]
        runs = (
            (1 - turnover) ** (length - 1) * turnover * (turnover * modes.inner + modes.at_an_end)
        )
        between = runs / length
        mean = scheme.levels[:, None] * np.exp(slope * paths.centred_years(n_years))
        # A geometric mean over the years, since the poorer ones limit what is known of a change.
        weight = made * np.exp(-np.log(1 / mean + 1 / scheme.size).mean(axis=1))
        of_run = weight / (1 + length * weight * (scheme.site_sd**2 + scheme.pair_sd**2))
        # A run's mean uses up one survey, however many of its years were missed.
        usual = max(n_years / (1 + turnover * (n_years - 1)), 2)
        gaps = (usual * made - 1 + (1 - made) ** usual) / (made * (usual - 1))
        within = gaps * weight[:, None] * (1 - between.sum(axis=0))
        information = within + of_run.T @ between
        scatter = within + (of_run**2 * (1 / weight + length * scheme.pair_sd**2)).T @ between
        changes = turnover * (n_years - 1)
        squared = information[:, 0] ** 2 + within[:, 0] ** 2 * changes / (changes + RUNS_AT_HALF)
        spells = scheme.spells.by_mode(n_years)
        # The sites' slopes hold what their spells give a line, but only for the record's length.
        scatter[:, 0] += max((scheme.slope_sd * modes.line_length) ** 2, spells[0]) * squared
        scatter[:, 1:] += spells[1:] * information[:, 1:] ** 2
        later = changes * weight.mean() * gaps
        return cls(
            information.mean(axis=0),
            scatter.mean(axis=0),
            (information - within)[:, 0].mean(),
            later * (1 - 1 / usual),
            -later * (usual - 1) / 2 / modes.line_length,
            weight.mean() ** 2 / (weight**2).mean(),
        )

    def summed(self, n_sites: Floats, line_length: float) -> tuple[Floats, Floats]:
        """J and Q for each number of sites. A drift of the observers weakens the means of runs."""
        j, q = n_sites[:, None] * self.information, n_sites[:, None] * self.scatter
        between = n_sites * self.between_runs
        within = j[:, 0] - between
        of_drift = within * between / j[:, 0] * line_length**2
        drift = np.maximum(1 / (of_drift / DRIFT_SHARE + 3 / FREE_SD**2), DRIFT_SD**2)
        line = within + between / (1 + between * drift * line_length**2)
        q[:, 0] = line**2 * (q[:, 0] / j[:, 0] ** 2 + 1 / line - 1 / j[:, 0])
        j[:, 0] = line
        return j, q


def _resting_prior(modes: _Modes, information: Floats, score_variance: Floats) -> Floats:
    """P for each row, by the updates of `fit_mixed` with each sum of squares at its expectation."""
    shapes = np.array([modes.of_bends, np.ones_like(modes.of_bends)])
    drawn_to = np.array([paths.SLOPE_STEP_SD, paths.DEPARTURE_SD]) ** 2
    of_line = np.zeros_like(modes.of_bends)
    of_line[0] = (paths.SLOPE_SD * modes.line_length) ** 2
    variances = np.tile(drawn_to, (len(information), 1))
    for _ in range(SD_UPDATES):
        left = 1 / (1 + information * (variances @ shapes + of_line))
        squares = variances**2 * ((score_variance * left**2) @ shapes.T)
        measured = variances * ((information * left) @ shapes.T)
        variances = (squares + drawn_to) / (measured + 1)
    return variances @ shapes + of_line
