"""The headline on mean richness: one answer, with the doubt that all surveys share."""

from collections.abc import Iterator

from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import Row, scopes, with_all_regions
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, with_interval


def headlines(results: Results) -> Iterator[Headline]:
    rows = results.rows("FROM richness_means WHERE quantity = 'mean_richness' ORDER BY ALL")
    for scope in scopes(with_all_regions(results, rows)):
        row = scope.rows["mean_richness"]
        yield scope.headline(
            "mean_richness",
            f"Species on a {results.site_word}, found or not",
            row,
            "cannot_tell" if row["estimate"] is None else "estimate",
            _text(row, results.site_word, in_full=scope.species_group == "all"),
            unit="species",
            main=True,
        )


def _text(row: Row, site: str, in_full: bool) -> str:
    if row["lower"] is None:
        return "No survey gave an estimate of species richness; the statuses say why."
    found = f"Observers found on average {number(row['naive'])} species a survey."
    if row["n_surveys"] == 1:
        found = f"Observers found {row['naive']:,.0f} species."
    elif in_full:
        surveys = f"{count(row['n_surveys'], 'survey')} of {count(row['n_sites'], site)}"
        found = f"In {surveys}, o{found[1:]}"
    if row["estimate"] is None:
        return f"{found} At least {number(row['lower'])} were there; the data cannot say how many."
    missed = f"{1 - row['naive'] / row['estimate']:.0%}"
    there = f"An estimated {with_interval(row)} were there"
    sentences = [found, f"{there}, so about {missed} of the species were missed."]
    if in_full and row["n_surveys_missing"]:
        sentences.append(f"{count(row['n_surveys_missing'], 'survey')} gave no estimate.")
    return " ".join(sentences)
