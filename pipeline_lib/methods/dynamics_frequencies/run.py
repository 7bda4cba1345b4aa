"""Community dynamics from frequency counts alone, as program COMDYN takes them."""

from collections.abc import Sequence

import numpy as np

from pipeline_lib.estimators.dynamics.estimates import estimate_pairs
from pipeline_lib.estimators.dynamics.rates import QUANTITIES, fit_pairs
from pipeline_lib.estimators.dynamics.samples import Tallies
from pipeline_lib.ingest.comdyn import Frequencies, read_bare, read_sheet
from pipeline_lib.methods.common.dynamics.pairs import assumption_rows, pair_rows, replicate_rows
from pipeline_lib.methods.dynamics_frequencies.settings import DynamicsFrequenciesSettings
from pipeline_lib.methods.dynamics_frequencies.tables import ESTIMATES, REPLICATES, TESTS
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.contract import Method, Output
from pipeline_lib.methods.frame.rows import collected, down
from pipeline_lib.methods.frame.study import StudyTable


def tallies_of(comparisons: Sequence[Sequence[Frequencies]]) -> Tallies:
    n_units = np.array([[len(sample.frequencies) for sample in pair] for pair in comparisons])
    frequencies, per_unit = np.zeros((2, *n_units.shape, n_units.max()), dtype=np.int64)
    for (i, s), k in np.ndenumerate(n_units):
        sample = comparisons[i][s]
        frequencies[i, s, :k], per_unit[i, s, :k] = sample.frequencies, sample.per_unit or -1
    return Tallies(frequencies, per_unit, n_units)


def run(table: StudyTable, settings: DynamicsFrequenciesSettings, context: Context) -> Output:
    bare = read_bare(settings.data) if settings.data and not settings.where else None
    comparisons = {None: bare} if bare else read_sheet(table.sheet())
    models = [name or context.name for name in comparisons]
    keys = {"model": down(models)}
    fit, names = fit_pairs(tallies_of(list(comparisons.values()))), list(QUANTITIES)

    def streams(i: int) -> np.random.Generator:
        return context.rng(models[i])

    estimates = estimate_pairs(fit, names, settings.replicates, streams, context.map)
    parts = [
        (ESTIMATES, pair_rows(context, keys, names, estimates)),
        (TESTS, assumption_rows(keys, fit.tallies)),
    ]
    if settings.export_replicates and settings.replicates:
        parts += [
            (REPLICATES, replicate_rows(keys, fit, names, i, settings.replicates, streams))
            for i in range(len(comparisons))
        ]
    return collected(parts)


METHOD = Method(StudyTable, DynamicsFrequenciesSettings, (ESTIMATES, TESTS, REPLICATES), run)
