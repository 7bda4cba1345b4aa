"""The design builder: from formulas and covariates to a plan that fits any species."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Ints
from pipeline_lib.estimators.formulas.design import Data, Design, Formula, find_column, holds
from pipeline_lib.estimators.formulas.smooths import MIN_K, Smooth
from pipeline_lib.estimators.formulas.terms import AbsentLevelError
from pipeline_lib.estimators.hierarchical.design import Layout, Predictor
from pipeline_lib.estimators.hierarchical.groupings import (
    Grouping,
    make_grouping,
    nested_and_crossed,
    sd_term,
)
from pipeline_lib.estimators.hierarchical.inference import MAX_CELLS, Profiling
from pipeline_lib.estimators.hierarchical.mixed import with_random_intercepts
from pipeline_lib.estimators.hierarchical.model import Model, Observations
from pipeline_lib.estimators.links import LOGIT

MAX_PARAMETERS = 600  # a Hessian takes the cube of this in time and memory
MAX_BATCH = 1000
MAX_MULTI_SEASON_BATCH = 32  # these fits are slow, so a region's species are spread over the cores


@dataclass(frozen=True)
class Specification:
    """A model as the user states it."""

    kind: type[Model]
    formulas: Mapping[str, Formula]
    """For each of the kind's `PARTS`."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments of the kind's constructor."""
    only_where: Mapping[str, Formula] = field(default_factory=dict)
    """For a part that has no value on some visits, the condition that the others meet."""

    @property
    def smooths(self) -> list[tuple[str, Smooth]]:
        """Each smooth term, after its part."""
        return [(p, smooth) for p in self.kind.PARTS for smooth in self.formulas[p].smooths]

    @property
    def sd_terms(self) -> list[tuple[str, str]]:
        """The part and the name of each random intercept's SD."""
        return [(p, sd_term(*names)) for p, f in self.formulas.items() for names in f.groupings]

    def columns(self, part: str, available: Iterable[str]) -> list[str]:
        """The covariates that the part needs."""
        formula, known = self.formulas[part], list(available)
        names = [*formula.variables, *(name for names in formula.groupings for name in names)]
        columns = [find_column(name, known, formula.text) for name in names]
        if part in self.only_where:
            columns += self.only_where[part].columns(known).values()
        return list(dict.fromkeys(columns))


@dataclass(frozen=True)
class Plan:
    """A model on a set of surveys, ready to be fitted to any species."""

    specification: Specification
    layout: Layout
    designs: Mapping[str, Design] = field(default_factory=dict)
    parts: Mapping[str, Predictor] = field(default_factory=dict)
    obstacle: tuple[str, str] | None = None
    """A status and its cause, if no species can be fitted."""
    groupings: Sequence[Grouping] = ()
    covariates: Mapping[str, Data] = field(default_factory=dict)
    """What `make_plan` was given for each part."""

    @property
    def kind(self) -> type[Model]:
        return self.specification.kind

    @property
    def terms(self) -> list[tuple[str, str]]:
        """The part and the name of each parameter, but for the penalised ones of smooths."""
        fixed = [(part, term) for part, design in self.designs.items() for term in design.terms]
        return fixed + [(grouping.part, grouping.term) for grouping in self.groupings]

    @property
    def n_parameters(self) -> int:
        """A smooth counts once, for its SD."""
        fixed = sum(len(p.basis) - sum(p.smooth_widths) for p in self.parts.values())
        return fixed + len(self.groupings) + sum(len(p.smooth_widths) for p in self.parts.values())

    @property
    def width(self) -> int:
        """Of the Hessian."""
        return sum(len(part.basis) for part in self.parts.values()) + len(self.groupings)

    def profiling(self, wanted: Profiling) -> Profiling:
        """As much of that as applies. A profile knows nothing of stacked years' covariance by
        site, and that of a penalised likelihood adds nothing to its Wald limits."""
        if self.specification.smooths:
            return "none"
        return "doubtful" if wanted == "all" and self.layout.cluster is not None else wanted

    def covariates_at(self, sites: Bools, part: str) -> Data:
        rows = self.layout.rows_of(sites, self.kind.PARTS[part].level)
        return {column: values[rows] for column, values in self.covariates[part].items()}

    def on_sites(self, sites: Bools) -> "Plan":
        """The plan of the same model, made from those sites alone."""
        layout = self.layout.on_sites(sites)
        try:
            return make_plan(self.specification, layout, partial(self.covariates_at, sites))
        except AbsentLevelError as error:
            return Plan(self.specification, layout, obstacle=("not_identifiable", error.cause))

    def model(self, y: Observations) -> Model:
        options = self.specification.options
        plain = self.kind(self.layout, self.parts, y, **options)
        return with_random_intercepts(plain, self.groupings, options) if self.groupings else plain


def make_plan(
    specification: Specification, layout: Layout, covariates: Callable[[str], Data]
) -> Plan:
    """Builds each part's design matrix and groupings, once for all species.

    Args:
        specification: The kind of model, and a formula for each of its parts.
        layout: The surveys and visits that were made.
        covariates: For a part, the columns of its formula, each shaped as its `layout.cells`.

    Returns:
        The plan; with an `obstacle` if the design cannot identify the parameters.

    Raises:
        InputError: A formula cannot be evaluated, or has too many parameters.
    """
    designs, parts, groupings, given = {}, {}, [], {}
    for name, part in specification.kind.PARTS.items():
        formula, used = specification.formulas[name], layout.cells(part.level)
        given[name] = covariates(name)
        data = {column: values[used] for column, values in given[name].items()}
        if name in specification.only_where:
            kept = holds(specification.only_where[name], data, int(used.sum()))
            if not kept.any():
                cause = f"None of these visits is one to which {name} applies."
                return Plan(specification, layout, obstacle=("not_identifiable", cause))
            used, data = used.copy(), {column: values[kept] for column, values in data.items()}
            used[used] = kept
        design = designs[name] = formula.design(data, int(used.sum()))
        if len(design.terms) > MAX_PARAMETERS:
            raise InputError(
                f"The {name} formula '{formula.text}' has {len(design.terms)} parameters; "
                f"at most {MAX_PARAMETERS} can be fitted.",
                "Merge the levels of its factors, or look for text in a column of numbers.",
            )
        parts[name] = Predictor.of(design.matrix, used, design.offset, design.smooth_widths)
        for names in formula.groupings:
            columns = {variable: data[find_column(variable, data)] for variable in names}
            groupings.append(make_grouping(name, columns, used, layout, part.level))
    cause = specification.kind.why_unidentifiable(layout) or _why_aliased(designs, parts)
    cause = cause or _why_no_sd(specification.kind, groupings)
    obstacle = ("not_identifiable", cause) if cause else None
    return Plan(specification, layout, designs, parts, obstacle, groupings, given)


def _why_no_sd(kind: type[Model], groupings: Sequence[Grouping]) -> str:
    for place, grouping in enumerate(groupings):
        where = f"In the {grouping.part} formula, (1 | {grouping.name})"
        if len(grouping.labels) < 2:
            return f"{where} has only one group."
        if grouping.sizes.max() == 1 and kind.PARTS[grouping.part].link is LOGIT:
            level = kind.PARTS[grouping.part].level
            return f"{where} has one {level} in each group, which cannot show that groups differ."
        for other in groupings[:place]:
            if other.part == grouping.part and grouping.same_groups(other):
                return f"{where} has the same groups as (1 | {other.name})."
    crossed = nested_and_crossed(groupings)[1]
    if (n_groups := sum(len(grouping.labels) for grouping in crossed)) > MAX_PARAMETERS:
        raise InputError(
            f"The random intercepts of {', '.join(g.name for g in crossed)} cut across the sites "
            f"in {n_groups} groups; at most {MAX_PARAMETERS} such groups can be fitted.",
            "Merge small groups, or fit fewer years or a smaller region.",
        )
    return ""


def _why_aliased(designs: Mapping[str, Design], parts: Mapping[str, Predictor]) -> str:
    for name, design in designs.items():
        for smooth, width in zip(design.formula.smooths, design.smooth_widths, strict=True):
            if not width:
                return f"In the {name} formula, {smooth.name} has fewer than {MIN_K} values."
        if parts[name].width < design.matrix.shape[1]:
            return (
                f"In the {name} formula, {', '.join(design.aliased[:5])} is constant or repeats "
                "the terms before it."
            )
    return ""


def batches(species: Ints, layout: Layout, n_parameters: int) -> list[Ints]:
    """Batches that bound the memory. They do not depend on the cores, so neither do results."""
    site_years = layout.n_sites * (layout.n_seasons if layout.cluster is None else 1)
    cells = max(layout.surveyed.size, 3 * site_years, n_parameters**3, 1)
    largest = MAX_MULTI_SEASON_BATCH if layout.n_seasons > 1 else MAX_BATCH
    size = int(np.clip(MAX_CELLS // cells, 1, largest))
    return [species[first : first + size] for first in range(0, len(species), size)]
