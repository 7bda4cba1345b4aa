"""From a region and the config to the fits that are to be made."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.hierarchical.design import Layout
from pipeline_lib.estimators.hierarchical.plan import Plan, Specification
from pipeline_lib.methods.abundance.bands import Animals, Bands
from pipeline_lib.methods.abundance.counts import Counts, Observers, Passes
from pipeline_lib.methods.abundance.distances import DataSet, Distances
from pipeline_lib.methods.abundance.settings import AbundanceModel, AbundanceSettings
from pipeline_lib.methods.abundance.transects import Transects, with_source_defaults
from pipeline_lib.methods.family.records import TABLES, Records
from pipeline_lib.methods.family.samples import Sample, Sampler, Task, surveys_by_year
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.species import choose_species
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import SIGHTINGS

MAX_DISTANCE_BATCH = 20  # species; each has an integral for every site, which takes memory


class CountSampler(Sampler):
    """Also leaves out the counts that the design cannot use, and gives each model its effort."""

    records: Counts

    def __init__(self, records: Counts, models: Mapping[str, AbundanceModel]) -> None:
        super().__init__(records, {name: model.specification for name, model in models.items()})
        self.settings, self.stranded = models, 0

    def sample(self, surveys: Ints, visited: Bools) -> Sample:
        sample = super().sample(surveys, visited)
        usable = self.records.usable(sample.layout.surveyed)
        self.stranded += int(sample.layout.surveyed.sum() - usable.sum())
        kept = usable.any(axis=1)
        return replace(sample, surveys=sample.surveys[kept], layout=Layout.one_season(usable[kept]))

    def plan(self, sample: Sample, model: Specification) -> Plan:
        [own] = (self.settings[name] for name, each in self.models.items() if each is model)
        if len(sample.surveys):
            options = self.records.options(own, sample.surveys, sample.layout.surveyed)
            model = replace(model, options=options)
        return super().plan(sample, model)

    def report(self, context: Context, models: str) -> None:
        super().report(context, models)
        if self.stranded:
            detail = (
                f"{self.stranded:,} counts are of no use to {models}, because an earlier pass or "
                "one of the observers' three counts is missing at their site."
            )
            context.note("incomplete_counts", detail, self.stranded)


def tasks_of(
    region: Region, settings: AbundanceSettings, context: Context
) -> Iterator[tuple[Counts, Task | DataSet]]:
    """Each with the records as its set of models sees them."""
    species = choose_species(region, settings.species, context)
    everyone = Records({name: region.read(name) for name in TABLES}, [])
    by_year = surveys_by_year(everyone, settings.years, context, "Abundance")
    years = [int(everyone.years[surveys[0]]) for surveys in by_year]
    if not (species and years):
        return
    for names in settings.compared.values():
        models = {name: with_source_defaults(settings.models[name], region) for name in names}
        design, title = models[names[0]], f"the abundance models {', '.join(names)}"
        records = _kind_of(design, region)(region, species, years, design, context)
        if isinstance(records, Transects):
            records.refuse_unused_effort(models.values())
            records.note_on_strata()
        if isinstance(records, Distances):
            data_sets = list(records.data_sets(by_year, names))
            records.note_truncated(data_sets, title)
            yield from ((records, data_set) for data_set in data_sets)
            continue
        sampler = CountSampler(records, models)
        for task in sampler.tasks(by_year):
            size = MAX_DISTANCE_BATCH if design.type == "distance" else len(task.species)
            for batch in np.split(task.species, range(size, len(task.species), size)):
                yield records, replace(task, species=batch)
        sampler.report(context, title)


def _kind_of(design: AbundanceModel, region: Region) -> type[Counts]:
    if design.type == "distance":
        return Distances if design.exact else Animals if SIGHTINGS.name in region.tables else Bands
    return {"n_mixture": Counts, "removal": Passes, "double_observer": Observers}[design.cells]
