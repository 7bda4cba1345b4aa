"""How many species were present in each survey."""

import numpy as np
import pyarrow as pa

from pipeline_lib.estimators.arrays import Floats
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.richness.catalogue import FOR_ABUNDANCE, Resampling, estimate
from pipeline_lib.methods.common.richness.samples import Batch, abundance_batches, incidence_batches
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.richness.means import Estimated, doubled_rows, mean_rows
from pipeline_lib.methods.richness.settings import RichnessSettings
from pipeline_lib.methods.richness.tables import DOUBLED, RICHNESS, RICHNESS_MEANS
from pipeline_lib.survey.model import Region


def _estimated(
    context: Context, batch: Batch, name: str, replicates: int
) -> dict[str, Estimate[Floats]]:
    resampling = Resampling(replicates, lambda i: context.rng(name, *batch.key(i)), context.map)
    return estimate(name, batch.samples, resampling)


def run(region: Region, settings: RichnessSettings, context: Context) -> Output:
    groups = region.communities()
    rows: list[pa.Table] = []
    by_group: dict[str, dict[str, Estimated]] = {group.species_group: {} for group in groups}
    for name in dict.fromkeys(settings.estimators):
        batches = abundance_batches if name in FOR_ABUNDANCE else incidence_batches
        for batch in batches(groups):
            quantities = _estimated(context, batch, name, settings.mixture_replicates)
            rows += [
                batch.rows(values, quantity != "observed", estimator=name, quantity=quantity)
                for quantity, values in quantities.items()
            ]
            richness = np.where(batch.usable, quantities["richness"].estimate, np.nan)
            by_group[batch.species_group].setdefault(name, []).append((batch, richness))
    sizes = {"all": np.inf} | {name: len(members) for name, members in region.groups().items()}
    means = [row for name, size in sizes.items() for row in mean_rows(by_group[name], size)]
    doubled = [own for name, size in sizes.items() for own in doubled_rows(by_group[name], size)]
    return {RICHNESS.name: rows, RICHNESS_MEANS.name: means, DOUBLED.name: doubled}


METHOD = Method(Region, RichnessSettings, [RICHNESS, RICHNESS_MEANS, DOUBLED], run)
