"""The methods section, written from the config that ran."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Block, Bullets, Page, Section, Text
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.extent import what_was_analysed
from pipeline_lib.report.html import METHODS
from pipeline_lib.report.letterhead import citation_and_thanks
from pipeline_lib.report.references import in_text, references
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, series

_USUAL = ("auto", "observer")
"""The values of `observer` that name no column of the user's own choice."""
_SOFTWARE = (
    "detectflow developers. detectflow: wildlife survey estimates that allow for the species and "
    "animals that observers missed. Software, version {version}."
)


def methods_page(analysis: Analysis, results: Results) -> Page:
    config = analysis.config
    blocks: list[Block] = []
    cited: dict[str, str] = {}
    if config["source"]:
        blocks.append(Section("Data", [Text(" ".join(_data(analysis, results)))]))
    topics = analysis.topics
    for stage in sorted(topics, key=lambda stage: _place(topics, stage)):
        topic = topics[stage]
        paragraphs = [*topic.methods(_as_run(results, stage)), *topic.methods_of_run(results)]
        blocks.append(_section(topic.title, paragraphs, cited))
    if results.has("region_summary"):
        blocks.append(Section("Regional means", [Text(_means(results.site_word))]))
    for name, method in analysis.study_topics.items():
        paragraphs = list(method.methods(config["studies"][name]))
        mark = " (simulated data)" if name in analysis.provenance["simulated_studies"] else ""
        blocks.append(_section(f"Study: {analysis.study_title(name)}{mark}", paragraphs, cited))
    blocks.append(Section("Software", [Text(_software(analysis.provenance))]))
    citation, thanks = citation_and_thanks(analysis.provenance["credit"])
    if thanks:
        blocks.append(Section("Data credit", [Text(thanks)]))
    software = _SOFTWARE.format(version=analysis.provenance["version"])
    works = sorted([*references(cited), *filter(None, [citation]), software], key=str.casefold)
    blocks.append(Section("References", [Bullets(works)]))
    return Page(METHODS, "Methods", blocks)


def _section(title: str, paragraphs: Sequence[str], told: dict[str, str]) -> Section:
    """`told` gathers each paragraph with the title of the one section that has it."""
    earlier = dict.fromkeys(f"“{told[text]}”" for text in paragraphs if text in told)
    new = [text for text in paragraphs if text not in told]
    told |= dict.fromkeys(new, title)
    if earlier:
        new.append(f"{'The rest was' if new else 'The methods were'} as under {series(earlier)}.")
    return Section(title, [*map(Text, new)])


def _as_run(results: Results, stage: str) -> Config:
    """The stage's settings, with `observer: null` if no region had observers for it to use."""
    without = results.value(
        "SELECT count(DISTINCT region) FROM data_quality "
        "WHERE reason = 'no_observer' AND action = 'not_applied' AND file = ?",
        f"the stage {stage}",
    )
    settings = results.config["stages"][stage]
    if results.about.has_observers and without < len(results.region_names):
        return settings
    return {**settings, "observer": None} if settings.get("observer") in _USUAL else settings


def _place(topics: Mapping[str, Topic], stage: str) -> tuple[int, bool]:
    follows = topics[stage].follows
    return topics[follows or stage].rank, bool(follows)


def _data(analysis: Analysis, results: Results) -> Iterator[str]:
    if analysis.provenance["simulated"]:
        yield "The records are simulated."
    yield what_was_analysed(results)
    cited = in_text(citation_and_thanks(analysis.provenance["credit"])[0]).removesuffix(" Dataset")
    if cited and not any(cited in rule for rule in results.about.rules):
        yield f"The data came from {cited}."
    yield from results.about.rules
    exceptions = results.rows(
        "SELECT min(detail) AS detail FROM data_quality "
        "WHERE action = 'not_applied' AND NOT starts_with(file, 'the stage ') "
        "GROUP BY reason ORDER BY reason"
    )
    yield from (f"Exception: {row['detail']}" for row in exceptions)
    if groups := results.rows(
        "SELECT species_group AS name, count(*) FILTER (species IN (SELECT species FROM species)) "
        "AS n FROM group_members GROUP BY ALL ORDER BY name"
    ):
        sizes = [f"{group['name']} ({count(group['n'], 'species', 'species')})" for group in groups]
        yield f"Beside all species together, we analysed these groups: {series(sizes)}."


def _means(site: str) -> str:
    return (
        f"A regional value is the unweighted mean of the estimates of the {site}s surveyed in "
        f"that year. Its standard error is the standard deviation among {site}s divided by the "
        "square root of their number, and its interval is Student's. It allows for sampling "
        f"error and for real differences between {site}s, but not for a bias that all share."
    )


def _software(provenance: Mapping[str, Any]) -> str:
    libraries = provenance["libraries"]
    return (
        f"We ran the analysis with detectflow {provenance['version']} (detectflow developers), "
        f"on Python {libraries['python']}, NumPy {libraries['numpy']}, SciPy {libraries['scipy']}, "
        f"DuckDB {libraries['duckdb']} and Snakemake {libraries['snakemake']}, with the random "
        f"seed {provenance['seed']}. The file provenance.json beside the results holds every "
        "setting and the checksum of each input."
    )
