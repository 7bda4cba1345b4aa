"""How unlike pairs of surveys are, from 0 (the same) to 1 (no species shared)."""

import numpy as np
from scipy.sparse import csr_array

from pipeline_lib.estimators.arrays import Floats, Ints, ratio
from pipeline_lib.estimators.estimate import Estimate

FROM_PRESENCE = ("sorensen", "jaccard")


def _in_shared_species(own: csr_array, other: csr_array, other_size: Floats | Ints) -> Floats:
    """U of Chao et al. (2005): the share of a survey's finds that are of species in both places.

    It adds the species that the other survey missed, judging by the g1 and g2 shared species that
    it found once and twice: (T - 1)/T g1/(2 g2) times the share of the finds in those g1.
    """
    present = own > 0
    once, twice = ((present * (other == times)).sum(axis=1) for times in (1, 2))
    missed = ratio(other_size - 1, other_size) * once / (2 * np.maximum(twice, 1))
    finds = (own * (other > 0)).sum(axis=1) + missed * (own * (other == 1)).sum(axis=1)
    return np.minimum(ratio(finds, own.sum(axis=1)), 1.0)


def dissimilarities(
    first: csr_array, second: csr_array, n_units: tuple[Ints, Ints] | None
) -> dict[str, Estimate[Floats]]:
    """The indices of Sørensen, Jaccard and Bray-Curtis, and Chao's, which allow for misses.

    Args:
        first: Pairs by species: the individuals in the first survey, or its units with the species.
        second: The same for the second survey.
        n_units: Each pair's units in the first survey and in the second; None for individuals.

    Returns:
        By the name of the index, a value for each pair.

    References:
        Chao et al. (2005), Ecology Letters 8:148-159.
    """
    shared = ((first > 0) * (second > 0)).sum(axis=1)
    listed = (first > 0).sum(axis=1) + (second > 0).sum(axis=1)
    totals = first.sum(axis=1), second.sum(axis=1)
    plain = {
        "sorensen": ratio(listed - 2 * shared, listed),
        "jaccard": ratio(listed - 2 * shared, listed - shared),
        "bray_curtis": ratio(abs(first - second).sum(axis=1), totals[0] + totals[1]),
    }
    sizes = totals if n_units is None else n_units
    u, v = _in_shared_species(first, second, sizes[1]), _in_shared_species(second, first, sizes[0])
    chao = {
        "chao_sorensen": 1 - ratio(2 * u * v, u + v, 0.0),
        "chao_jaccard": 1 - ratio(u * v, u + v - u * v, 0.0),
    }
    one_unit = (np.minimum(*sizes) == 1) & (n_units is not None)
    return {
        name: Estimate(values).withheld(listed == 0, "no_detections")
        for name, values in plain.items()
    } | {
        name: Estimate(values)
        .flagged(values == 0, "boundary")
        .withheld(one_unit, "one_unit")
        .withheld(np.minimum(*totals) == 0, "no_detections")
        for name, values in chao.items()
    }
