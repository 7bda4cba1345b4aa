"""Every file of the report, in parts that can be made side by side."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from pipeline_lib.report import html
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Bullets, Link, Page
from pipeline_lib.report.links import region_link, species_link
from pipeline_lib.report.methods_page import methods_page
from pipeline_lib.report.question_pages import QuestionPage
from pipeline_lib.report.species_pages import paged_species, species_pages
from pipeline_lib.report.study_page import study_page
from pipeline_lib.report.summary_page import summary_page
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
            of_stages = [p for topic in analysis.topics.values() for p in topic.pages(results)]
        studies = [Link(page.title, page.key) for page, _ in self._studies.values()]
        listed = {"Regions": list(regions.values()), "Species": self._species, "Studies": studies}
        self.menu, lists = _menu_and_lists(listed, of_stages)
        self.region_files = {region: html.file_name(link.page) for region, link in regions.items()}
        self._ready = [*of_stages, *lists]

    def parts(self) -> Iterator[Part]:
        """The slowest first."""
        if self._species:
            yield Part([html.file_name(link.page) for link in self._species], self._species_pages)
        yield Part([html.VEGA], lambda: [vega_script()])
        keys = [html.OPENING, html.SUMMARY, html.METHODS, *(page.key for page in self._ready)]
        keys += [page.key for page, _ in self._studies.values()]
        yield Part([html.file_name(key) for key in keys], self._other_pages)
        for region, file in self.region_files.items():
            yield Part([file], partial(self._region_page, region))
        assets = dict(html.own_assets())
        yield Part([f"assets/{name}" for name in assets], assets.values)

    def _species_pages(self) -> Iterator[str]:
        with self.analysis.results() as results:
            yield from map(self._text, species_pages(self.analysis.topics, results))

    def _region_page(self, region: str) -> list[str]:
        with self.analysis.results() as results:
            return [self._text(QuestionPage(self.analysis, results, region).page())]

    def _other_pages(self) -> Iterator[str]:
        analysis, entries = self.analysis, [entry for _, entry in self._studies.values()]
        with analysis.results() as results:
            opening = Page(html.OPENING, "Studies", entries)
            if self._regions:
                region = None if self.region_files else self._regions[0]
                opening = QuestionPage(analysis, results, region).page(entries)
            methods = methods_page(analysis, results)
        summary = summary_page(opening, analysis.provenance["credit"])
        yield from map(self._text, [opening, summary, methods, *self._ready])
        for name, (page, _) in self._studies.items():
            simulated = name in analysis.provenance["simulated_studies"]
            yield html.render(page, self.menu, html.SIMULATED if simulated else "")

    def _text(self, page: Page) -> str:
        banner = html.SIMULATED if self.analysis.provenance["simulated"] else ""
        return html.render(page, self.menu, banner)


def _menu_and_lists(
    listed: Mapping[str, Sequence[Link]], pages: Sequence[Page]
) -> tuple[list[Link], list[Page]]:
    """The top menu, and the pages that list regions, species and studies. An entry with one page
    leads straight to it."""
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
    return [*menu, Link("Methods", html.METHODS), Link("Summary to send", html.SUMMARY)], lists
