"""The stages and models that suit a survey, given its design and what its files hold."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import isnan
from typing import Any

from pipeline_lib.guide.interview import User
from pipeline_lib.guide.profile import MAX_LEVELS, Profile
from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS, Design
from pipeline_lib.ingest.questions import Choice, Keys, Question
from pipeline_lib.ingest.table.distances import band_in, edges_of

MIN_COMMUNITY = 5
"""With fewer species, richness and its change say less than each species' own results."""
MIN_TREND_YEARS = 5
MIN_LASTING_YEARS = 7
"""Community change compares surveys five years apart with those of the next year."""
SITES_PER_TERM = 10
MAX_TERMS = 3
MAX_BANDS = 8
"""Distances with no more different values than this were probably recorded in bands."""
_MAX_LISTED = 8


@dataclass(frozen=True)
class Stage:
    name: str
    purpose: str
    is_run: bool = True
    """Else it is offered in a comment."""
    settings: Keys = field(default_factory=dict)
    models: Mapping[str, Keys] = field(default_factory=dict)
    questions: Sequence[Question] = ()
    """Left open. Their keys are those of the first model."""


def stages_for(keys: Keys, profile: Profile | None, user: User | None) -> list[Stage]:
    format_name = keys["format"]
    name = keys.get("design") or (profile.reading.about.design if profile else None)
    design = DESIGNS["captures" if format_name == "capture" else name or "repeat_visits"]
    if "closed_models" in design.stages:
        return [Stage("closed_models", "CAPTURE's estimates of the number of animals.")]
    if design.stages == ("abundance",):
        return [_abundance(design, keys, profile, user)]
    if format_name == "bbs":
        return [*_BBS, *([_COMBINED] if profile and len(profile.regions) > 1 else [])]
    if profile is None:
        first = "occupancy" if "occupancy" in design.stages else design.stages[0]
        return [Stage(first, "Run `detectflow init` again for stages that suit the records.")]
    stages = [
        *_of_community(profile, design),
        *_of_trends(profile, design),
        *_of_occupancy(profile),
    ]
    if profile.has_repeats and profile.has_counts and "abundance" in design.stages:
        stages.append(_n_mixture(profile, design, user))
    return [stage for stage in stages if stage.name in design.stages]


_RICHNESS = Stage("richness", "How many species were present, counting those that were missed.")
_DYNAMICS = Stage("dynamics", "Species lost and gained between seasons.")
_CHANGE = Stage("community_change", "Losses and gains that last.")
_TRENDS = Stage("population_trends", "Which species are rising or falling.")
_COMBINED = Stage("combined_trends", "The population trends of all regions together.")
_OCCUPANCY = Stage("occupancy", "The share of sites that each species occupies.")
_BBS = [
    *(_RICHNESS, _DYNAMICS, _CHANGE, _TRENDS),
    replace(
        _OCCUPANCY, settings={"intervals": "wald"}, models={"uneven": {"type": "royle_nichols"}}
    ),
]


def _of_community(profile: Profile, design: Design) -> Iterator[Stage]:
    is_wanted = "occupancy" not in design.stages
    if len(profile.species) < MIN_COMMUNITY and not is_wanted:
        return
    if profile.has_repeats:
        yield _RICHNESS
        if profile.n_years_compared > 1:
            has_gaps = not any(year + 1 in profile.years for year in profile.years)
            yield replace(_DYNAMICS, settings={"pairs": "successive"} if has_gaps else {})
        if profile.n_years_compared >= MIN_LASTING_YEARS:
            yield _CHANGE
    if is_wanted or not profile.has_repeats:
        is_counted = profile.has_counts and not profile.has_uncounted and profile.total % 1 == 0
        purpose = "Diversity of each survey, allowing for rare species that were missed."
        data = {"data": "abundance" if is_counted else "incidence"}
        if not is_counted and not profile.has_repeats:
            purpose = "The species found by each survey. One list without counts cannot tell more."
        yield Stage("diversity", purpose, settings=data)


def _of_trends(profile: Profile, design: Design) -> Iterator[Stage]:
    is_possible = profile.has_counts and profile.n_years_compared >= MIN_TREND_YEARS
    if is_possible or "year" in design.needs:
        purpose = _TRENDS.purpose
        if factors := [
            n
            for n, table in profile.predictors.items()
            if table == "sites" and _is_factor(profile, n)
        ]:
            purpose += f" For a trend in each class of sites: `management_units: {factors[0]}`."
        yield replace(_TRENDS, purpose=purpose)
        if len(profile.regions) > 1:
            yield _COMBINED


def _terms(profile: Profile, n_surveys: float, *tables: str) -> list[str]:
    """As many of these tables' covariates as the surveys can bear, measurements first."""
    names = [name for name, table in profile.predictors.items() if table in tables]
    names.sort(key=lambda name: _is_factor(profile, name))
    return names[: min(MAX_TERMS, int(n_surveys / len(profile.regions) / SITES_PER_TERM))]


def _is_factor(profile: Profile, name: str) -> bool:
    return len(profile.values(name)) <= MAX_LEVELS


def _formulas(profile: Profile, state: str, n_surveys: float) -> dict[str, str]:
    """What the sites are like may explain the state, and what the visits were like, detection."""
    effort = ["effort"] * ("effort" in profile.predictors)
    detection = list(dict.fromkeys([*effort, *_terms(profile, n_surveys, "visits")]))[:2]
    own = [name for name in _terms(profile, n_surveys, "sites", "surveys") if name not in detection]
    terms = {state: own, "detection": detection}
    return {part: f"~ {' + '.join(names)}" for part, names in terms.items() if names}


def _with_covariates(profile: Profile, purpose: str) -> str:
    names = ", ".join(list(profile.covariates)[:_MAX_LISTED])
    return f"{purpose} Formulas may use: {names}." if names else purpose


def _of_occupancy(profile: Profile) -> Iterator[Stage]:
    if not profile.has_repeats or profile.n_sites < 2:
        return
    formulas = _formulas(profile, "occupancy", profile.surveys_a_year)
    detection = {"detection": formulas["detection"]} if "detection" in formulas else {}
    models: dict[str, Keys] = {"constant": {}, **({"covariates": formulas} if formulas else {})}
    if profile.n_years_compared > 1:
        models["dynamic"] = {"type": "dynamic", **detection}
    if profile.n_years_compared > 2:
        models["years"] = {"type": "stacked"}
    # Too few sites for one year's fit may do for all years together.
    of_all_years = _formulas(profile, "occupancy", profile.n_surveys)
    if "occupancy" in of_all_years and "occupancy" not in formulas:
        models["all_years"] = {"type": "stacked", **of_all_years}
    purpose = _with_covariates(profile, _OCCUPANCY.purpose)
    yield replace(_OCCUPANCY, purpose=purpose, models=models if len(models) > 1 else {})


def _n_mixture(profile: Profile, design: Design, user: User | None) -> Stage:
    choices = [
        Choice("where the species occur", {}),
        Choice("also how many there are: the same animals were there on each visit", {"run": True}),
    ]
    answer = (
        user.ask(Question("The visits have counts. What is to be learnt?", choices))
        if user
        else None
    )
    models = {"repeated": design.model}
    if formulas := _formulas(profile, "abundance", profile.surveys_a_year):
        models["covariates"] = {**design.model, **formulas}
    purpose = "Animals per site, if the same ones were there to be counted on every visit."
    return Stage("abundance", purpose, bool(answer), models=models)


def _abundance(design: Design, keys: Keys, profile: Profile | None, user: User | None) -> Stage:
    model: dict[str, Any] = dict(design.model)
    left_open = []
    if profile and "area" in profile.covariates and design.visit == "pass":
        model |= {"site_area": "area"} if keys.get("measured_in", {}).get("area") else {}
    match keys.get("visit_columns"):
        case [_, _, both] if model["type"] == "double_observer":  # in the order that was asked for
            model["both"] = both
    steps = {"band": (_bands, _transect, _sides), "pass": (_durations,)}.get(design.visit, ())
    for step in steps:
        question = step(profile, model) if profile else None
        answer = user.ask(question) if user and question else None
        left_open += [question] if question and answer is None else []
        model |= answer or {}
    if isinstance(model.get("durations"), list):  # a point count, with too few birds a site
        del model["numbers"]
    purpose = "How many animals there are, allowing for those that were missed."
    names = (
        [n for n in profile.predictors if n not in (*design.measures, *design.may_have)]
        if profile
        else []
    )
    if names and design.measures:
        purpose += f' For detection that differs by a covariate: `detection: "~ {names[0]}"`.'
    name = {"band": "distances", "pass": "passes"}.get(design.visit, "observers")
    return Stage("abundance", purpose, models={name: model}, questions=left_open)


def _named_edges(profile: Profile) -> list[float]:
    """Of visits such as `0-25`. NaN unless each has two edges."""
    spans = [edges_of(band_in(str(name)) or "") for name in profile.values("visit_name")]
    return _edges([near for near, _ in spans], [far for _, far in spans])


def _edges(starts: Sequence[Any], ends: Sequence[Any]) -> list[float]:
    """In whole metres or minutes, `11-25` starts where `1-10` ends, and that starts at 0."""
    late = {start for start in starts if start not in ends and start - 1 in ends}
    late |= {1} - set(ends) if late else set()
    return sorted({*ends, *(start - (start in late) for start in starts)})


def _durations(profile: Profile, model: dict[str, Any]) -> Question | None:
    """Writes the lengths of the passes into the model, where the file gives them."""
    edges = _named_edges(profile)
    headers = [
        name for name, role in profile.reading.files[0].roles.items() if role in ("visit", "counts")
    ]
    if len(edges) == len(profile.values("visit_name")) + 1 and not any(map(isnan, edges)):
        model["durations"] = [end - start for start, end in pairwise(edges)]
    elif (
        "effort" in profile.first_tables["visits"].column_names and "roles" in profile.first_tables
    ):
        model["durations"] = "effort"
    elif any(word in header.lower() for header in headers for word in ("int", "time", "min")):
        unequal = Choice("no, they had these lengths", {"durations": [3, 2, 5]}, "durations")
        return Question("Were the intervals equally long?", [Choice("yes", {}), unequal])
    return None


def _unit_of_effort(profile: Profile) -> object:
    roles = profile.first_tables["roles"].to_pylist()
    return next((row["unit"] or "" for row in roles if row["role"] == "effort"), None)


def _transect(profile: Profile, model: dict[str, Any]) -> Question | None:
    if _unit_of_effort(profile) is not None:
        return None
    choices = [
        Choice("from points", {"transect": "point"}),
        Choice(
            "from lines, each of this many metres", {"transect": "line", "length": 100}, "length"
        ),
    ]
    otherwise = "If the lines differ in length, name that column as the source's `columns.effort`."
    return Question("From where were the distances measured?", choices, otherwise=otherwise)


def _sides(profile: Profile, model: dict[str, Any]) -> Question | None:
    if model.get("transect") != "line" and _unit_of_effort(profile) in (None, "", "visits"):
        return None
    choices = [Choice("both were searched", {}), Choice("only one was", {"sides": 1})]
    return Question("Were both sides of the lines searched?", choices)


def _bands(profile: Profile, model: dict[str, Any]) -> Question | None:
    """Writes the edges into the model, where the file gives them."""
    is_listed = "sightings" in profile.first_tables
    edges = [edge for pair in words.EDGES for edge in _edges(*map(profile.values, pair))]
    edges = edges or ([] if is_listed else _named_edges(profile))
    if edges and not any(map(isnan, edges)):
        model["breaks"] = [int(edge) if edge % 1 == 0 else edge for edge in sorted(set(edges))]
        beyond = is_listed and max(map(float, map(str, profile.values("distance")))) > max(edges)
        model |= {"truncate": True} if beyond else {}
        return None
    distances = sorted(map(float, map(str, profile.values("distance")))) if is_listed else []
    if len(distances) > MAX_BANDS:
        return None
    banded = Choice("they are bands, with these edges", {"breaks": [0, 25, 50, 100]}, "breaks")
    if not is_listed:
        return Question("The counts are by distance band.", [banded])
    cause = f"The only distances are {', '.join(f'{each:g}' for each in distances)}."
    return Question(cause, [banded, Choice("they were measured", {})])
