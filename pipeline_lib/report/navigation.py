"""The top menu, and the pages that list the regions, species and studies."""

from collections.abc import Mapping, Sequence

from pipeline_lib.report.blocks import Bullets, Link, Page
from pipeline_lib.report.html import METHODS, OPENING, SUMMARY


def menu_and_lists(
    listed: Mapping[str, Sequence[Link]], pages: Sequence[Page]
) -> tuple[list[Link], list[Page]]:
    """An entry with one page leads straight to it."""
    entries = {title: list(links) for title, links in listed.items()}
    for page in pages:
        entries.setdefault(page.listed_under, []).append(Link(page.title, page.key))
    menu, lists = [Link("Overview", OPENING)], []
    for title, links in entries.items():
        if len(links) == 1:
            menu.append(links[0])
        elif links:
            lists.append(Page(f"list of {title}", title, [Bullets(links, in_columns=True)]))
            menu.append(Link(title, lists[-1].key))
    return [*menu, Link("Methods", METHODS), Link("Summary to send", SUMMARY)], lists
