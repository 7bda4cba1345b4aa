"""CPU time per occupancy fit with SEs, over all of Wisconsin's species."""

from collections.abc import Iterable

import numpy as np

from benchmarks.common import Measurement, cpu_seconds
from benchmarks.plain_occupancy import fit_constant
from pipeline_lib.estimators.arrays import Bools, Floats
from pipeline_lib.estimators.hierarchical.plan import Plan
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.methods.family.records import TABLES, Records
from pipeline_lib.methods.family.samples import Sampler
from pipeline_lib.survey.model import Survey
from validation.common import SHARED
from validation.occupancy import wisconsin
from validation.running import stage_tables

GRASSLAND = ["4940", "5400", "5420", "5460"]
Problem = tuple[Plan, Bools]


def problems(records: Records, dynamic: bool) -> list[Problem]:
    """The constant model of each year or of all years, with the species that were detected."""
    model = ModelSettings(type="dynamic" if dynamic else "single_season").specification
    sampler, everyone = Sampler(records, {"constant": model}), np.arange(len(records.species))
    made = []
    for year in [None] if dynamic else np.unique(records.years):
        sample = sampler.sample(np.flatnonzero((records.years == year) | dynamic), records.surveyed)
        found = records.found(everyone, sample.surveys)
        made.append((sampler.plan(sample, model), found[found.any(axis=(1, 2))]))
    return made


def histories(plan: Plan, found: Bools) -> Floats:
    """One species, as the plain fits take it."""
    layout = plan.layout
    y = np.full((layout.n_sites, layout.n_seasons, found.shape[1]), np.nan)
    y[layout.site, layout.season] = np.where(layout.surveyed, found, np.nan)
    return y if plan.kind.LINKS_SEASONS else y[:, 0]


def _timed(work: str, batch: list[Problem], every: int, target_ms: float) -> Measurement:
    each = [(plan, found) for plan, many in batch for found in many]
    ours = cpu_seconds(lambda: [plan.model(many).fit().se for plan, many in batch], 2) / len(each)
    some = [histories(*one) for one in each[::every]]
    plain = cpu_seconds(lambda: [fit_constant(y) for y in some], 1) / len(some)
    return Measurement(
        f"{work}, with SEs, per fit ({len(each):,} Wisconsin fits)",
        f"{ours * 1e3:.3g} ms; the plain SciPy fit takes {plain * 1e3:.3g} ms "
        f"({plain / ours:.0f} times as long, on {len(some)} of them)",
        f"about {target_ms:g} ms",
        ours * 1e3 <= target_ms,
    )


def _site_effect(survey: Survey, kind: str, **settings: object) -> Measurement:
    def seconds(detection: str) -> float:
        models = {"m": {"type": kind, "detection": detection}}
        keys = {"species": GRASSLAND, "models": models, **settings}
        return cpu_seconds(lambda: stage_tables(survey, "occupancy", **keys), 2) / len(GRASSLAND)

    mixed, plain = seconds("~ (1 | site)"), seconds("~ 1")
    return Measurement(
        f"A {kind} occupancy model with a site effect, with profile limits, per Wisconsin species",
        f"{mixed:.2g} s, which is {mixed / plain:.0f} times as long as without the effect",
    )


def measure() -> Iterable[Measurement]:
    if not (SHARED / "data" / "bbs").is_dir():
        return
    survey = wisconsin()
    species = survey.read("species")["species"].to_pylist()
    records = Records({name: survey.read(name) for name in TABLES}, species)
    yield _timed("Constant single-season occupancy", problems(records, False), 50, 0.1)
    yield _timed("Constant multi-season occupancy", problems(records, True), 10, 20)
    yield _site_effect(survey, "single_season", years=[2017])
    yield _site_effect(survey, "dynamic")
