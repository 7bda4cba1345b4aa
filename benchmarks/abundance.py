"""CPU time of each abundance fit in the reference, against the time that unmarked took there."""

from collections.abc import Iterable

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from pipeline_lib.estimators.abundance.fitting import fit_counts
from pipeline_lib.methods.abundance.samples import tasks_of
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.frame.context import Context
from validation.abundance import Peer, model_of, peer_fits, survey_of

MALLARD_SECONDS = 0.1


def _timed(theirs: Peer) -> Measurement:
    settings = AbundanceSettings.model_validate({"models": {"m": model_of(theirs)}})
    [(records, task)] = tasks_of(survey_of(theirs["data"]).regions[0], settings, Context())
    plan, y = task.plans["m"], np.nan_to_num(records.counts(task.species, task.sample.surveys))
    ours = cpu_seconds(lambda: plan.model(y).fit().se, 5)
    whole = cpu_seconds(lambda: fit_counts(plan, y))
    peer = theirs["peer_defaults"]["cpu_seconds"]
    target = MALLARD_SECONDS if theirs["id"].startswith("mallard") else peer
    return Measurement(
        f"Abundance, {theirs['id'].replace('_', ' ')}, with SEs",
        f"{ours * 1e3:.1f} ms; {whole * 1e3:.0f} ms with all profile limits; "
        f"unmarked took {peer * 1e3:,.0f} ms",
        f"{target * 1e3:,.0f} ms",
        ours <= target,
    )


def measure() -> Iterable[Measurement]:
    return map(_timed, peer_fits())
