"""The headlines on richness: what more effort would find, and then how many species there are.

The records determine the first. The second has a doubt that all surveys share.
"""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import Row, scopes, with_all_regions
from pipeline_lib.methods.richness.tables import RICHNESS_MEANS
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, with_interval


def headlines(results: Results) -> Iterator[Headline]:
    rows = results.rows("FROM richness_means WHERE quantity <> 'mean_estimate' ORDER BY ALL")
    site = results.site_word
    for scope in scopes(with_all_regions(results, RICHNESS_MEANS, rows)):
        row, in_full = scope.rows["mean_richness"], scope.species_group == "all"
        doubled = scope.rows.get("doubled_effort")  # absent from the results of an earlier release
        leads = bool(doubled and doubled["lower"] is not None)
        if doubled and leads:
            text = (
                f"{_found(doubled, results, in_full)} Twice the effort would find "
                f"{with_interval(doubled)}, and more effort perhaps more."
            )
            title = f"Species on a {site}, with twice the effort"
            yield scope.headline(
                "doubled_effort", title, doubled, "estimate", text, unit="species", main=True
            )
        yield scope.headline(
            "mean_richness",
            f"Species on a {site}, found or not",
            row,
            "cannot_tell" if row["estimate"] is None else "estimate",
            _present(row, results, in_full),
            unit="species",
            main=not leads,
        )


def _found(row: Row, results: Results, in_full: bool) -> str:
    site, finders = results.site_word, results.finders
    if row["n_surveys"] == 1:
        return f"{finders.capitalize()} found {row['naive']:,.0f} species."
    surveys = f"{count(row['n_surveys'], 'survey')} of {count(row['n_sites'], site)}"
    who = f"In {surveys}, {finders}" if in_full else finders.capitalize()
    return f"{who} found on average {number(row['naive'])} species a survey."


def _present(row: Row, results: Results, in_full: bool) -> str:
    if row["lower"] is None:
        return "No survey gave an estimate of species richness; the statuses say why."
    found = _found(row, results, in_full)
    if row["estimate"] is None:
        return f"{found} At least {number(row['lower'])} were there; the data cannot say how many."
    missed = f"{1 - row['naive'] / row['estimate']:.0%}"
    there = f"An estimated {with_interval(row)} were there"
    sentences = [found, f"{there}, so about {missed} of the species were missed."]
    if in_full and row["n_surveys_missing"]:
        sentences.append(f"{count(row['n_surveys_missing'], 'survey')} gave no estimate.")
    return " ".join(sentences)
