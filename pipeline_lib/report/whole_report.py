"""Every file of the report, in parts that can be made side by side."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from pipeline_lib.report import html
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Bullets, Link, Page
from pipeline_lib.report.brief import brief
from pipeline_lib.report.changes_page import changes_pages
from pipeline_lib.report.group_pages import group_pages
from pipeline_lib.report.groups import groups_of
from pipeline_lib.report.letterhead import letterhead, source_line
from pipeline_lib.report.links import brief_key, group_key, paged_species, region_link, species_link
from pipeline_lib.report.methods_page import methods_page
from pipeline_lib.report.question_pages import QuestionPage
from pipeline_lib.report.renderer import renderer
from pipeline_lib.report.species_pages import species_findings, species_pages
from pipeline_lib.report.study_page import study_page
from pipeline_lib.report.vega import vega_script


@dataclass(frozen=True)
class Part:
    files: Sequence[str]
    texts: Callable[[], Iterable[str]]
    """The text of each file, in their order."""


class Report:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self._studies = {name: study_page(analysis, name) for name in analysis.config["studies"]}
        with analysis.results() as results:
            self._regions = list(results.region_names) if analysis.config["source"] else []
            # The only region's page is the opening page.
            own_page = self._regions if len(self._regions) > 1 else []
            regions = {region: region_link(results, region) for region in own_page}
            codes = paged_species(results) if self._regions else []
            self._species = [species_link(results, code) for code in codes]
            self._groups = groups_of(analysis.topics.values(), results) if self._regions else []
            self._author = results.letterhead.get("author")
            of_stages = [p for topic in analysis.topics.values() for p in topic.pages(results)]
            of_stages += changes_pages(results)
        studies = [Link(page.title, page.key) for page, _ in self._studies.values()]
        listed = {
            "Regions": list(regions.values()),
            "Groups": [Link(group.name, group_key(group.name)) for group in self._groups],
            "Species": self._species,
            "Studies": studies,
        }
        self.menu, lists = _menu_and_lists(listed, of_stages)
        self.region_files = {region: html.file_name(link.page) for region, link in regions.items()}
        self.species_files = [html.file_name(link.page) for link in self._species]
        self._ready = [*of_stages, *lists]

    def parts(self) -> Iterator[Part]:
        """The slowest first."""
        if self._species:
            yield Part(self.species_files, self._species_pages)
        yield Part([html.VEGA], lambda: [vega_script()])
        keys = [html.OPENING, html.SUMMARY, html.METHODS, *(page.key for page in self._ready)]
        keys += [page.key for page, _ in self._studies.values()]
        keys += [key(group.name) for group in self._groups for key in (group_key, brief_key)]
        yield Part([html.file_name(key) for key in keys], self._other_pages)
        for region, file in self.region_files.items():
            yield Part([file], partial(self._region_page, region))
        assets = dict(html.own_assets())
        yield Part([f"assets/{name}" for name in assets], assets.values)

    def _species_pages(self) -> Iterator[str]:
        topics = self.analysis.topics
        with self.analysis.results() as results:
            findings = species_findings(list(topics), results)
        with self.analysis.of_species.results() as results:
            yield from map(self._text, species_pages(topics, results, findings))

    def _region_page(self, region: str) -> list[str]:
        with self.analysis.results() as results:
            return [self._text(QuestionPage(self.analysis, results, region).page())]

    def _other_pages(self) -> Iterator[str]:
        analysis, entries = self.analysis, [entry for _, entry in self._studies.values()]
        with analysis.results() as results, renderer() as render:
            if self._regions:
                opening = QuestionPage(analysis, results, results.only_region).page(entries)
            else:
                title = results.letterhead.get("title") or "Studies"
                opening = Page(html.OPENING, title, entries, letterhead=letterhead(results))
            source = self._source(analysis.provenance["simulated"])
            summary = brief(opening, html.SUMMARY, source, render)
            methods = methods_page(analysis, results)
            yield from map(self._text, [opening, summary, methods, *self._ready])
            for name, (page, _) in self._studies.items():
                yield self._study_text(page, name in analysis.provenance["simulated_studies"])
            pages = group_pages(analysis, results, self._groups)
            for group, page in zip(self._groups, pages, strict=True):
                yield from map(
                    self._text, [page, brief(page, brief_key(group.name), source, render)]
                )

    def _source(self, simulated: bool) -> str:
        return source_line(self.analysis.provenance["credit"], self._author, simulated)

    def _text(self, page: Page) -> str:
        simulated = self.analysis.provenance["simulated"]
        banner = html.SIMULATED if simulated else ""
        return html.render(page, self.menu, banner, source=self._source(simulated))

    def _study_text(self, page: Page, simulated: bool) -> str:
        """The survey's credit is not a study's."""
        source = source_line(None, self._author, simulated)
        return html.render(page, self.menu, html.SIMULATED if simulated else "", source=source)


def _menu_and_lists(
    listed: Mapping[str, Sequence[Link]], pages: Sequence[Page]
) -> tuple[list[Link], list[Page]]:
    """The top menu, and the pages that list regions, groups, species and studies. An entry with one
    page leads straight to it."""
    entries = {title: list(links) for title, links in listed.items()}
    for page in pages:
        entries.setdefault(page.listed_under, []).append(Link(page.title, page.key))
    menu, lists = [Link("Overview", html.OPENING)], []
    for title, links in entries.items():
        if len(links) == 1:
            menu.append(links[0])
        elif links:
            lists.append(Page(f"list of {title}", title, [Bullets(links, in_columns=True)]))
            menu.append(Link(title, lists[-1].key))
    return [*menu, Link("Methods", html.METHODS), Link("Brief to send", html.SUMMARY)], lists
