"""CPU time of each abundance fit in the references, and of removal by site on a whole survey."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from pipeline_lib.estimators.abundance.exact_distances import BOTH_KEYS, Finds, choose_key
from pipeline_lib.estimators.abundance.fitting import fit_counts
from pipeline_lib.methods.abundance.samples import tasks_of
from pipeline_lib.methods.abundance.settings import AbundanceSettings
from pipeline_lib.methods.family.samples import Task
from pipeline_lib.methods.frame.context import Context
from validation.abundance import Peer, model_of, peer_fits, survey_of
from validation.common import SHARED, reference
from validation.distance import Case
from validation.running import read_survey, stage_tables

MALLARD_SECONDS = 0.1
DISTANCE_SECONDS = 0.03
STREAMS_SECONDS = 3.0


def _timed(theirs: Peer) -> Measurement:
    settings = AbundanceSettings.model_validate({"models": {"m": model_of(theirs)}})
    [(records, task)] = tasks_of(survey_of(theirs["data"]).regions[0], settings, Context())
    assert isinstance(task, Task)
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


def _exact(theirs: Peer) -> Measurement:
    case = Case.of(theirs)
    finds = Finds(case.sample, case.distances, case.sizes, case.design)
    one, both = (
        cpu_seconds(partial(choose_key, finds, case.strip, case.samples, keys), 5)
        for keys in ([theirs["key"]], BOTH_KEYS)
    )
    return Measurement(
        f"Exact distances, {theirs['id'].replace('_', ' ')}, with limits and the test of fit",
        f"{one * 1e3:.1f} ms; {both * 1e3:.0f} ms with both keys",
        f"{DISTANCE_SECONDS * 1e3:.0f} ms",
        one <= DISTANCE_SECONDS,
    )


def _streams() -> Measurement:
    """One run, so that it includes the grid of priors that later fits share."""
    survey = read_survey(
        "table",
        path=SHARED / "data/field/fsa/SimonsonLyons.csv",
        design="removal",
        columns={"site": "stream"},
        visit_columns=["first", "second", "third", "fourth"],
    )
    models = {"passes": {"type": "removal", "numbers": "by_site"}}
    seconds = cpu_seconds(lambda: stage_tables(survey, "abundance", models=models), 1)
    return Measurement(
        "Removal by site, the whole stage on Simonson and Lyons' 27 species in 9 streams",
        f"{seconds:.2f} s",
        f"{STREAMS_SECONDS:.0f} s",
        seconds <= STREAMS_SECONDS,
    )


def measure() -> Iterable[Measurement]:
    yield from map(_timed, peer_fits())
    yield from map(_exact, reference("distance")["distance"])
    yield _streams()
