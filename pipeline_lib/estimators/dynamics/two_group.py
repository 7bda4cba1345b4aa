"""Extinction of rarely and often found species, after Alpizar-Jara et al. (2004)."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.dynamics.estimates import PairEstimates
from pipeline_lib.estimators.dynamics.rates import survival, worst_flag
from pipeline_lib.estimators.dynamics.resampling import (
    N_CLASSES,
    class_marks,
    jackknife_of_classes,
    resampled_sums,
)

MAX_UNITS_LOW = 2
"""The low group holds the species found on at most this many units of the first survey."""

MIN_UNITS_CV = 20
"""On K units, species that are all alike show a CV of up to 1 / sqrt(K - 1)."""

QUANTITIES = (
    "extinction",
    "extinction_low",
    "extinction_high",
    "extinction_weighted",
    "share_low",
    "detectability_low",
    "detectability_high",
    "detection_cv_from",
    "detection_cv_to",
)


def marks_of(times: Ints) -> Floats:
    """What each species adds to the sums that `from_sums` takes. `times` is species by 2."""
    before, after = times.T
    low, high = (before > 0) & (before <= MAX_UNITS_LOW), before > MAX_UNITS_LOW
    classes = [class_marks(found) for found in (before, after * low, after * high)]
    moments = [np.column_stack([h > 0, h, h * (h > 1), h * (h - 1)]) for h in (before, after)]
    return np.hstack([*classes, *moments])


def _split(sums: Floats) -> list[Floats]:
    return np.split(sums, [N_CLASSES, 2 * N_CLASSES, 3 * N_CLASSES, 3 * N_CLASSES + 4])


def detection_cv(moments: Floats, n_units: int) -> Floats:
    """kappa² = K R sum h(h-1) f_h / ((K-1) sum_{h>1} h f_h sum h f_h) - 1, at least 0 (Eq. 5)."""
    species, detections, repeated, pairs = moments
    squared = ratio(n_units * species * pairs, (n_units - 1) * repeated * detections) - 1
    return np.sqrt(np.maximum(squared, 0.0))


def from_sums(sums: Floats, n_units: Sequence[int], naive: bool = False) -> dict[str, Floats]:
    """Every quantity, for each column of `sums`. With `naive`, as if nothing had been missed.

    The weighted rate is theta phi_low + (1 - theta) phi_high, where theta = (f_0 + f_1 + f_2) / N
    is the low group's share of the first survey's species, seen or not (Eq. 4).
    """

    def present(classes: Floats, survey: int) -> Floats:
        return classes.sum(axis=0) if naive else jackknife_of_classes(classes, n_units[survey])

    first, low, high, moments_from, moments_to = _split(sums)
    n_low, n_high = first[:MAX_UNITS_LOW].sum(axis=0), first[MAX_UNITS_LOW:].sum(axis=0)
    low_present, high_present = present(low, 1), present(high, 1)
    lost_low, lost_high = 1 - survival(low_present, n_low), 1 - survival(high_present, n_high)
    theta = 1 - ratio(n_high, present(first, 0))
    weighted = np.where(theta == 0, 0, theta * lost_low)
    weighted += np.where(theta == 1, 0, (1 - theta) * lost_high)
    values = (
        1 - survival(present(low + high, 1), n_low + n_high),
        lost_low,
        lost_high,
        weighted,
        theta,
        ratio(low.sum(axis=0), low_present),
        ratio(high.sum(axis=0), high_present),
        detection_cv(moments_from, n_units[0]),
        detection_cv(moments_to, n_units[1]),
    )
    return dict(zip(QUANTITIES, values, strict=True))


def sample_flag(frequencies: Floats, n_units: int, when_empty: str = "no_detections") -> str:
    """Why a sample is too thin for an interval, or `ok`."""
    if n_units < 2:
        return "one_unit"
    if frequencies.sum() < 2:
        return "one_species" if frequencies.any() else when_empty
    return "ok" if frequencies[1:].any() else "no_recaptures"


def _status_of(value: float) -> str:
    if math.isnan(value):
        return "empty_group"
    return "boundary" if value in (0, 1) else "ok"


def _statuses(times: Ints, sums: Floats, n_units: Sequence[int], values: Floats) -> list[str]:
    first, low, high, *_ = _split(sums)
    before = sample_flag(first, n_units[0])
    after = sample_flag(class_marks(times[:, 1]).sum(axis=0), n_units[1])
    of_all, of_low, of_high = (
        sample_flag(classes, n_units[1], "no_shared_species") if members.any() else "empty_group"
        for classes, members in [
            (low + high, first),
            (low, first[:MAX_UNITS_LOW]),
            (high, first[MAX_UNITS_LOW:]),
        ]
    )
    weighted = worst_flag([before, of_low, of_high])
    flags = [of_all, of_low, of_high, weighted, before, of_low, of_high]
    flags += [
        "few_units" if flag == "ok" and units < MIN_UNITS_CV else flag
        for flag, units in zip((before, after), n_units, strict=True)
    ]
    if not first.any():
        flags[:-1] = ["no_detections"] * (len(flags) - 1)
    return [
        _status_of(value) if flag == "ok" else flag
        for flag, value in zip(flags, values.tolist(), strict=True)
    ]


def estimate_two_group(
    times: Ints, n_units: Sequence[int], n_replicates: int, stream: np.random.Generator
) -> PairEstimates:
    """Extinction of the rarely and of the often found species, and their weighted mean.

    The bootstrap resamples species, and so forms the groups afresh each time.

    Args:
        times: Species by the two surveys: the units with the species.
        n_units: The units of each of the two surveys.
        n_replicates: The bootstrap replicates.
        stream: The source of those.

    Returns:
        One pair by `QUANTITIES`, with percentile limits.

    References:
        Alpizar-Jara et al. (2004), Oecologia 141:652-660.
    """
    sums = resampled_sums(marks_of(times), n_replicates, stream)
    values = list(from_sums(sums, n_units).values())
    naive = [value[0] for value in from_sums(sums[:, :1], n_units, naive=True).values()]
    statuses = _statuses(times, sums[:, 0], n_units, np.array([value[0] for value in values]))
    return PairEstimates.of_resamples(values, naive, statuses)


def differences(values: Floats) -> dict[str, Floats]:
    """What the paper compares within sites, from an array of pairs by `QUANTITIES`."""
    of = dict(zip(QUANTITIES, values.T, strict=True))
    return {
        "extinction_difference": of["extinction_low"] - of["extinction_high"],
        "detectability_difference": of["detectability_low"] - of["detectability_high"],
        "weighting_difference": of["extinction_weighted"] - of["extinction"],
    }
