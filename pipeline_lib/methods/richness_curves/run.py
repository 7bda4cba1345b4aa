"""How many species each survey would have found with less effort, or with more."""

from pipeline_lib.estimators.richness.curves import expected_richness, round_efforts
from pipeline_lib.methods.common.richness.samples import abundance_batches, incidence_batches
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.richness_curves.settings import CurveSettings
from pipeline_lib.methods.richness_curves.tables import RICHNESS_CURVES
from pipeline_lib.survey.model import Region


def run(region: Region, settings: CurveSettings, context: Context) -> Output:
    groups = region.communities()
    points = []
    for batch in incidence_batches(groups):
        n_units = batch.samples.n_units or 1
        automatic = [*round_efforts(2 * n_units), n_units, 2 * n_units]
        efforts = automatic if settings.units == "auto" else settings.units
        points += [(batch, "units", effort) for effort in set(efforts)]
    for batch in abundance_batches(groups) if settings.individuals else ():
        points += [(batch, "individuals", effort) for effort in set(settings.individuals)]
    rows = [
        batch.rows(
            expected_richness(batch.samples, effort),
            basis=basis,
            effort=effort,
            quantity="expected_species",
        )
        for batch, basis, effort in points
    ]
    return {RICHNESS_CURVES.name: rows}


METHOD = Method(Region, CurveSettings, [RICHNESS_CURVES], run)
