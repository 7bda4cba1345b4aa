"""The text of a short config for a user's own files."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import yaml

from pipeline_lib.guide.first_look import Keys, Profile, Question, choices_in
from pipeline_lib.ingest.formats import load_format
from pipeline_lib.methods.frame.registry import STAGES
from pipeline_lib.report.wording import count

MIN_COMMUNITY = 5
"""With fewer species, richness and its change say less than each species' own results."""
MIN_TREND_YEARS = 5
MIN_LASTING_YEARS = 7
"""Community change compares surveys five years apart with those of the next year."""
_WIDTH = 100
_MAX_LISTED = 8


@dataclass(frozen=True)
class _Stage:
    name: str
    purpose: str
    is_run: bool = True
    """Else it is offered in a comment."""
    settings: Sequence[str] = ()


def config_text(
    format_name: str, paths: Sequence[str], profile: Profile | None, questions: Sequence[Question]
) -> str:
    source = load_format(format_name)
    seen = f" {summary(profile, not questions)}." if profile else ""
    lines = [
        *_comment(f"For {source.title}.{seen}"),
        "# `detectflow check` shows what is read, and `detectflow run` makes the report.",
        "# docs/config.md describes every key.",
        "",
        "source:",
        f"  format: {format_name}",
        f"  {_line({'path': paths[0] if len(paths) == 1 else list(paths)})}",
    ]
    for question in questions:
        verb = "CHOOSE, by removing a #" if question.choices else "MEND"
        lines += _comment(f"{verb}. {question.text}", "  ")
        lines += _choice_lines(question.choices)
    lines += [f"  {hint}" for hint in source.hints]
    doubts = {f.reason: f for f in profile.notes if f.action == "doubted"} if profile else {}
    for note in doubts.values():
        if choices := list(choices_in(note.detail, format_name)):
            lines += _comment(note.detail, "  ")
            lines += _choice_lines(choices)
    if profile:
        lines += _selection(profile)
    lines += ["", "stages:", *_stage_lines(format_name, profile)]
    return "\n".join(lines) + "\n"


def _choice_lines(choices: Sequence[Keys]) -> Iterator[str]:
    for choice in choices:
        *first, last = (f"  # {_line({key: value})}" for key, value in choice.items())
        yield from (f"{line}   # together with the next line" for line in first)
        yield last


def summary(profile: Profile, is_settled: bool) -> str:
    first, last = min(profile.years), max(profile.years)
    seasons = "one season" if first == last else f"{len(profile.years)} seasons"
    if 1 < first < last:
        seasons += f" from {first} to {last}"
    parts = [
        count(profile.n_sites, "site"),
        seasons,
        count(len(profile.species), "species", "species"),
        "counts" if profile.has_counts else "presence only",
        "repeat visits" if _has_repeats(profile) else "mostly single visits",
    ]
    where = "" if profile.is_whole else " in the first regions"
    how = "" if is_settled else ", with the first choice that can be read"
    return f"Found{where}{how}: {', '.join(parts)}"


def _has_repeats(profile: Profile) -> bool:
    """A tenth will do: many designs revisit only some of their sites."""
    return 10 * profile.n_repeated >= profile.n_surveys


def _selection(profile: Profile) -> Iterator[str]:
    if len(profile.regions) > 1 or len(profile.years) > 2:
        yield ""
    if len(profile.regions) > 1:
        some = _line({"regions": profile.regions[:2]}).partition(": ")[2]
        yield f"regions: all   # {len(profile.regions)} of them; or a list, such as {some}"
    if len(years := sorted(profile.years)) > 2:
        yield f"years: all     # or {{from: {years[len(years) // 2]}, to: {years[-1]}}}"


def _stage_lines(format_name: str, profile: Profile | None) -> Iterator[str]:
    if format_name == "capture":
        stages = [_Stage("closed_models", "CAPTURE's estimates of the number of animals.")]
    elif profile is None:
        stages = [
            _Stage("occupancy", "Occupancy of each species. It needs repeat visits."),
            _Stage("richness", "Species present, seen or not. For many species.", is_run=False),
        ]
    else:
        stages = [stage for stage in _suitable(profile, format_name) if stage.name in STAGES]
    if not any(stage.is_run for stage in stages):
        yield "  # No method suits these records as they are read. Most need repeat visits."
    for stage in stages:
        yield from _comment(stage.purpose, "  ")
        block = [f"{stage.name}:", *(f"  {line}" for line in stage.settings)]
        for line in block if stage.settings else [f"{stage.name}: {{}}"]:
            yield f"  {line}" if stage.is_run else f"  # {line}"


def _suitable(profile: Profile, format_name: str) -> Iterator[_Stage]:
    is_bbs, n_years = format_name == "bbs", profile.n_years_compared
    repeats, is_community = _has_repeats(profile), len(profile.species) >= MIN_COMMUNITY
    if is_bbs or (repeats and is_community):
        yield _Stage("richness", "How many species were present, counting those that were missed.")
        if n_years > 1 or is_bbs:
            has_gaps = not any(year + 1 in profile.years for year in profile.years)
            pairs = ["pairs: successive"] if has_gaps else []
            yield _Stage("dynamics", "Species lost and gained between seasons.", settings=pairs)
        if n_years >= MIN_LASTING_YEARS or is_bbs:
            yield _Stage("community_change", "Losses and gains that last.")
    elif is_community:
        data = "abundance" if profile.has_counts and not profile.has_uncounted else "incidence"
        purpose = "Diversity of each survey, allowing for rare species that were missed."
        yield _Stage("diversity", purpose, profile.has_counts, [f"data: {data}"])
    if is_bbs or (profile.has_counts and n_years >= MIN_TREND_YEARS):
        yield _Stage("population_trends", "Which species are rising or falling.")
    if is_bbs or (repeats and profile.n_sites > 1):
        purpose = "The share of sites that each species occupies."
        if profile.covariates and not is_bbs:
            purpose += f" Formulas may use: {', '.join(list(profile.covariates)[:_MAX_LISTED])}."
        yield _Stage("occupancy", purpose, settings=_occupancy_models(profile))
    if repeats and profile.has_counts and not is_community and not is_bbs:
        purpose = "Animals per site, if the same ones were there to be counted on every visit."
        yield _Stage("abundance", purpose, False, ["models: {repeated: {type: n_mixture}}"])


def _occupancy_models(profile: Profile) -> list[str]:
    if not profile.has_uneven_effort:
        return []
    models = ["constant: {}", 'effort: {detection: "~ effort"}']
    if profile.n_years_compared > 1:
        models.append('dynamic: {type: dynamic, detection: "~ effort"}')
    return ["models:", *(f"  {model}" for model in models)]


def _line(keys: Keys) -> str:
    """One key on one line of YAML, quoted where it must be."""
    text = yaml.safe_dump(keys, default_flow_style=True, width=10**9, allow_unicode=True)
    if "\n" in text.strip():
        text = yaml.safe_dump(keys, default_flow_style=True, width=10**9, default_style='"')
    return text.strip()[1:-1]


def _comment(text: str, indent: str = "") -> list[str]:
    """Users' text cannot end the comment: whatever is not printable becomes a space."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    start = f"{indent}# "
    return textwrap.wrap(plain, _WIDTH, initial_indent=start, subsequent_indent=start)
