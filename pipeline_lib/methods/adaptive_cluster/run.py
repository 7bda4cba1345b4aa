"""The study `adaptive_cluster`: the size of a clumped population (Philippi 2005)."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.adaptive_cluster import totals
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.adaptive_cluster import tables
from pipeline_lib.methods.adaptive_cluster.map import compare_designs
from pipeline_lib.methods.adaptive_cluster.sample import Networks, read_sample
from pipeline_lib.methods.adaptive_cluster.settings import AdaptiveClusterSettings
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import quantity_rows
from pipeline_lib.methods.frame.study import StudyTable


def run(table: StudyTable, settings: AdaptiveClusterSettings, context: Context) -> Output:
    sheet = table.sheet()
    if settings.simulate is not None:
        return compare_designs(context, sheet, settings, settings.simulate)
    sample = read_sample(context, sheet, settings)
    included = totals.inclusion_probability(sample.sizes, sample.quadrats, sample.initial)
    output = {
        "estimates": [*_estimates(sample, settings), _describe(sample, settings)],
        "networks": {
            "network": np.arange(1, len(included) + 1),
            "quadrats": sample.sizes,
            "count": sample.counts[0],
            "hits": sample.hits,
            "inclusion_probability": included,
            "contribution": sample.counts[0] / included,
        },
    }
    return output | ({"quadrats": sample.searched} if sample.searched else {})


def _suffixes(settings: AdaptiveClusterSettings) -> list[str]:
    """Of the quantities, for each row of a sample's counts."""
    return ["", *(f":{stage}" for stage in settings.life_stages)]


def _estimates(sample: Networks, settings: AdaptiveClusterSettings) -> Iterator[pa.Table]:
    design, census = (sample.quadrats, sample.initial), sample.initial == sample.quadrats
    models = {
        "horvitz_thompson": totals.horvitz_thompson(sample.sizes, sample.counts, *design),
        "hansen_hurwitz": totals.hansen_hurwitz(sample.sizes, sample.counts, sample.hits, *design),
    }
    area = sample.quadrats * (settings.quadrat_area or settings.quadrat_side**2)
    divisors = {"total": 1, "mean": sample.quadrats, "density": area}
    for model, result in models.items():
        estimates = {}
        for suffix, count, variance, observed in zip(
            _suffixes(settings), *result, sample.counts.sum(axis=1), strict=True
        ):
            total = totals.total_with_interval(count, variance, observed, census)
            numbers = np.array([total.estimate, total.se, total.lower, total.upper])
            for quantity, divisor in divisors.items():
                estimate, se, lower, upper = numbers / divisor
                estimates[quantity + suffix] = Estimate(estimate, se, lower, upper, total.status)
            status = total.status if np.isnan(total.se) else "ok"
            for quantity in ("total", "mean"):
                scaled = variance / divisors[quantity] ** 2
                estimates[f"{quantity}_variance{suffix}"] = Estimate(scaled, status=status)
        yield quantity_rows(estimates, model=model)


def _describe(sample: Networks, settings: AdaptiveClusterSettings) -> pa.Table:
    observed = zip(_suffixes(settings), sample.counts.sum(axis=1), strict=True)
    facts = {f"observed{suffix}": count for suffix, count in observed}
    facts["networks"] = len(sample.sizes)
    if sample.searched:
        facts["quadrats_searched"] = sample.initial + (sample.searched["role"] != "initial").sum()
    return quantity_rows({name: Estimate(value) for name, value in facts.items()}, model="sample")


METHOD = Method(StudyTable, AdaptiveClusterSettings, tables.TABLES, run)
