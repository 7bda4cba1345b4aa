"""A site's mean diversity, how complete the surveys are, and how much a site's years differ."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.methods.frame.scopes import Scope, means_over_sites, scopes, without_estimate
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, number, percent, with_interval

ORDERS = {0: "Species", 1: "Common species", 2: "Dominant species"}
MAX_DOUBTFUL = 0.05
"""A larger share of surveys that are left out, or extrapolated too far, could move the mean."""


@dataclass(frozen=True)
class Standard:
    """The Hill number, and the footing, on which the report compares surveys."""

    order: int
    basis: str
    level: float | None
    words: str

    @classmethod
    def of(cls, results: Results) -> Self:
        config = results.config["stages"]["diversity"]
        # Order 1 weighs species by their numbers, and depends little on those that were missed.
        order = next(q for q in (1, 2, 0) if q in config["orders"])
        for level in config["coverage"][:1]:
            return cls(order, "coverage", level, f"at {100 * level:g}% coverage")
        for size in config["sizes"][:1]:
            return cls(order, "size", size, f"in {count(size, size_word(results, config))}")
        if order == 0:
            return cls(order, "observed", None, "as observed")
        return cls(order, "asymptotic", None, "in the whole community")

    @property
    def condition(self) -> str:
        """SQL for its rows, of any order."""
        level = "" if self.level is None else f" AND level = '{float(self.level)!r}'::DOUBLE"
        return f"quantity = 'diversity' AND basis = '{self.basis}'{level}"


def size_word(results: Results, config: Mapping[str, Any]) -> str:
    return "individual" if config["data"] == "abundance" else results.about.unit_word


def _means(results: Results, condition: str, highest: float) -> list[Scope]:
    rows = f"SELECT *, year AS year_from, year AS year_to FROM diversity WHERE {condition}"
    return scopes(means_over_sites(results, rows, 0.0, highest))


def _doubts(results: Results, scope: Scope, condition: str) -> str:
    [shares] = results.rows(
        f"""
        SELECT avg((estimate IS NULL)::INT) AS missing,
            avg((status = 'far_extrapolated')::INT) AS far,
            avg((status = 'smallest_size')::INT) AS smallest
        FROM diversity WHERE {condition} AND species_group = $1 AND region = coalesce($2, region)
        """,
        scope.species_group,
        scope.region,
    )
    sentences = {
        "missing": " That leaves out {} of the surveys, which give no estimate.",
        "far": " In {} of the surveys it is extrapolated too far, and may be much too low.",
        "smallest": " In {} of the surveys the smallest possible sample has more coverage.",
    }
    doubtful = {name: share for name, share in shares.items() if share > MAX_DOUBTFUL}
    text = "".join(sentences[name].format(percent(share)) for name, share in doubtful.items())
    clumped = results.has("data_quality") and results.value(
        "SELECT count(*) FROM data_quality WHERE reason = 'clumped_counts' "
        "AND region = coalesce(?, region)",
        scope.region,
    )
    return f"{text} The counts are clumped, as with flocks, so it may be low." if clumped else text


def _diversity(results: Results) -> Iterator[Headline]:
    standard, site = Standard.of(results), results.site_word
    condition = f"{standard.condition} AND q = {standard.order}"
    title = f"{ORDERS[standard.order]} per {site}, {standard.words}"
    found = _means(results, condition, math.inf)
    for scope in found:
        row = scope.rows["diversity"]
        held = "held" if standard.order == 0 else "was as diverse as"
        species = "species" if standard.order == 0 else "equally common species"
        text = (
            f"The average {site} {held} {with_interval(row)} {species} {standard.words} (the Hill "
            f"number of order {standard.order}).{_doubts(results, scope, condition)}"
        )
        more = {"unit": "effective species", "main": True}
        yield scope.headline("mean_diversity", title, row, "estimate", text, **more)
    for scope, row in without_estimate(results, found, "no_sites"):
        text = "Diversity is not estimated: no survey found a species more than once."
        if results.config["stages"]["diversity"]["data"] == "abundance":
            text = (
                "Diversity is not estimated: no survey has enough whole counts of individuals. "
                "For presence and absence, set data: incidence."
            )
        yield scope.headline("mean_diversity", title, row, "cannot_tell", text)


def _coverage(results: Results) -> Iterator[Headline]:
    config = results.config["stages"]["diversity"]
    condition = f"quantity = 'coverage' AND basis = 'observed' AND q = {config['orders'][0]}"
    finds = "individuals" if config["data"] == "abundance" else "occurrences"
    for scope in _means(results, f"{condition} AND species_group = 'all'", 1.0):
        row = scope.rows["coverage"]
        missed = percent(1 - row["estimate"]) if row["estimate"] < 0.999 else "under 0.1%"
        text = f"The species that a survey missed make up {missed} of the {finds}, on average."
        yield scope.headline(
            "mean_coverage", "Sample coverage", row, "estimate", text, unit="share"
        )


def _dissimilarity(results: Results) -> Iterator[Headline]:
    rows = (
        "SELECT *, NULL::DOUBLE AS naive FROM dissimilarity WHERE species_group = 'all' "
        "AND quantity IN ('sorensen', 'chao_sorensen') AND status != 'unequal_units'"
    )
    for scope in scopes(means_over_sites(results, rows, 0.0, 1.0)):
        row, chao = scope.rows["sorensen"], scope.rows.get("chao_sorensen")
        text = (
            f"Two years' lists of a {results.site_word} differed by {with_interval(row)} on "
            "Sørensen's scale of 0 to 1. Missed species make lists differ even if nothing changed"
        )
        if chao:
            text += (
                "; Chao's index, which allows for them and weighs species by how common they are, "
                f"is {number(chao['estimate'], 2)}"
            )
        title = "Dissimilarity of two years' lists"
        yield scope.headline("mean_dissimilarity", title, row, "estimate", f"{text}.")


def headlines(results: Results) -> Iterator[Headline]:
    yield from _diversity(results)
    yield from _coverage(results)
    yield from _dissimilarity(results)
