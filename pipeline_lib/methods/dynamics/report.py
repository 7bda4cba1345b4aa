"""The published rates of extinction and turnover, beside their floor and the raw lists."""

from collections.abc import Sequence
from typing import Any

from pipeline_lib.methods.common.dynamics.blocks import (
    ASSUMPTIONS,
    ESTIMATORS,
    TESTS,
    bootstrap_sentence,
    pairs_in_words,
)
from pipeline_lib.methods.dynamics.tables import DYNAMICS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Chart, DataTable, Figure, Row
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import is_unbroken, labelled, quantity_table, without
from pipeline_lib.report.menus import group_menu, menu, site_menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import percent, period_of

MAX_SITE_ROWS = 13_000
RATES = {"extinction": "Share that seem lost", "turnover": "Share that seem new"}


def overview(results: Results) -> list[Block]:
    """With one region, its page has the figures."""
    if len(results.region_names) == 1:
        return []
    figures: list[Block] = []
    for rate, axis in RATES.items():
        rows = results.rows(
            """
            SELECT region_name AS region, f.estimate, f.lower, f.upper, floors.estimate AS naive
            FROM findings f JOIN regions USING (region)
            LEFT JOIN (FROM dynamics_floor WHERE quantity = $1) floors USING (region, species_group)
            WHERE f.quantity = 'apparent_' || $1 AND f.estimate IS NOT NULL
            ORDER BY f.estimate DESC, region_name
            """,
            rate,
        )
        chart = charts.intervals(rows, "region", axis, ("Published rate", "Floor"), zero=True)
        caption = (
            f"Means over {results.site_word}s, with 95% intervals that leave out the bias which "
            "all share. The floor is what the data would give with no time between the surveys."
        )
        if rows:
            figures.append(Figure(f"Apparent {rate}, by region", chart, caption))
    return figures


def _rate_figures(
    rows: list[dict[str, Any]], whose: str, caption: str, band: bool, floors_of: Sequence[Row] = ()
) -> list[Block]:
    """A series over the years where each pair ends in its own year, or else a line per pair."""
    pairs = {(row["year_from"], row["year_to"]) for row in rows}
    ends = {end for _, end in pairs}
    as_series = len(ends) > 4 and (not band or len(ends) == len(pairs))
    band = band and as_series and is_unbroken(ends)
    figures: list[Block] = []
    for rate, axis in RATES.items():
        shown = without((row for row in rows if row["quantity"] == rate), "quantity")
        labels = ("Published rate", "Naive")
        if as_series:
            x = charts.years("year_to", "Later year of the pair")
            chart = charts.curve(shown, x, axis, labels, band=band, zero=True)
        else:
            named = [{"years": period_of(r)} | r for r in shown]
            chart = charts.intervals(named, "years", axis, labels, zero=True)
        if floors := [floor for floor in floors_of if floor["quantity"] == rate]:
            chart = _with_floor(chart, floors, "y" if as_series else "x")
        figures.append(Figure(f"Apparent {rate}, {whose}", chart, caption))
    return figures


def _with_floor(chart: Chart, floors: Sequence[Row], axis: str) -> Chart:
    place = {axis: {"field": "floor", "type": "quantitative"}}
    line = charts.layer(
        {"type": "rule", "strokeWidth": 2}, floors, color={"datum": "Floor"}, **place
    )
    return chart | {"layer": [*chart["layer"], line]}


def _over_time(results: Results, code: str) -> list[Block]:
    rows = results.rows(
        """
        SELECT year_from, year_to, species_group, quantity, n_sites, naive, estimate, lower, upper
        FROM region_summary
        WHERE region = ? AND stage = 'dynamics' AND list_contains(?, quantity)
            AND estimate IS NOT NULL
        ORDER BY ALL
        """,
        code,
        list(RATES),
    )
    sites = f"{results.site_word}s"
    caption = f"Means over the {sites} surveyed in both years, with 95% intervals."
    caption += " Misses keep these rates near the floor even where nothing changes."
    floors = results.rows(
        "SELECT species_group, quantity, estimate AS floor FROM dynamics_floor "
        "WHERE region = ? AND estimate IS NOT NULL ORDER BY ALL",
        code,
    )
    return _rate_figures(rows, f"mean of all {sites}", caption, band=True, floors_of=floors)


def _one_site(results: Results, code: str) -> list[Block]:
    sizes = results.rows(
        """
        SELECT site, 2 * count(*) AS n_rows FROM dynamics
        WHERE region = ? AND quantity = 'extinction' GROUP BY site ORDER BY n_rows DESC, site
        """,
        code,
    )
    labels, room = results.site_labels(code, 10**9), MAX_SITE_ROWS
    chosen: set[str] = set()
    for row in sizes[:300]:
        room -= row["n_rows"]
        if room >= 0 or not chosen:
            chosen.add(row["site"])
    rows = results.rows(
        """
        SELECT site, year_from, year_to, species_group, quantity, round(naive, 3) AS naive,
            round(estimate, 3) AS estimate, round(lower, 3) AS lower, round(upper, 3) AS upper,
            status
        FROM dynamics WHERE region = ? AND list_contains(?, quantity) AND list_contains(?, site)
        ORDER BY ALL
        """,
        code,
        list(RATES),
        sorted(chosen),
    )
    site = results.site_word
    caption = "Lines are 95% bootstrap intervals."
    if len(chosen) < len(sizes):
        caption += f" The menu has the {len(chosen)} of {len(sizes):,} {site}s with the most pairs."
    figures = _rate_figures(rows, f"one {site}", caption, band=False)
    options = {key: label for key, label in labels.items() if key in chosen}
    return site_menu(results, options, figures)


def _rejections(results: Results, code: str) -> DataTable:
    rows = results.rows(
        """
        SELECT species_group, test, count(p_value) AS n_tested,
            avg((p_value < 0.05)::INTEGER) AS rejected
        FROM dynamics_tests WHERE region = ? GROUP BY ALL ORDER BY ALL
        """,
        code,
    )
    return DataTable(
        "How often the assumptions are rejected",
        {"test": "Assumption", "n_tested": "Pairs tested", "rejected": "Rejected at 5%"},
        labelled([r | {"rejected": percent(r["rejected"])} for r in rows], "test", TESTS),
        "About 5% is expected by chance. Where detectability differs, do not use the ratio of "
        "species found. Where model Mh does not fit, some units were richer or better surveyed "
        "than others; the estimates are then less sure than their intervals say.",
    )


def region(results: Results, code: str) -> list[Block]:
    means = results.rows(
        """
        SELECT year_from || '–' || year_to AS years, species_group, quantity, n_sites,
            round(COLUMNS('^(naive|estimate|se|lower|upper)$'), 4)
        FROM region_summary WHERE region = ? AND stage = 'dynamics' AND estimate IS NOT NULL
        ORDER BY year_to DESC, year_from DESC, species_group, quantity
        """,
        code,
    )
    if not means:
        return []
    site = results.site_word
    table = quantity_table(
        "All quantities",
        means,
        DYNAMICS.quantity_labels,
        f"Means over {site}s. The intervals show the spread between {site}s, not a bias that all "
        "share. A mean of ratios lies a little above 1 even where richness is steady.",
        n_sites=f"{site.capitalize()}s",
    )
    by_years = menu("Years", "years", (row["years"] for row in means), [table])
    blocks = [*_over_time(results, code), *_one_site(results, code), *by_years]
    return group_menu(means, [*blocks, _rejections(results, code)])


_EXTRAS = {
    "pooled": "Shared species were also estimated from the detectability of all species of a "
    "survey (Nichols et al. 1998, Eq. 5).",
    "diamond": "Diamond's index is the estimated number of species lost and gained over the sum of "
    "the two richness estimates.",
    "recolonization": "Recolonisation was solved from the survival rates among three surveys "
    "(Nichols et al. 1998, Eq. 10), with a bootstrap that resamples species.",
}


def methods(config: Config) -> list[str]:
    sentences = [
        f"Community dynamics were estimated for {pairs_in_words(config['pairs'])}.",
        ESTIMATORS,
        bootstrap_sentence(config["replicates"]),
        *(_EXTRAS[name] for name in config["extra"]),
        "Equal detectability was tested with Pearson's chi-square on the two surveys' frequencies, "
        "and the fit of model Mh with Cochran's Q.",
        "The floor of each rate is its mean over one year and over two, extrapolated to none.",
    ]
    return [" ".join(sentences), ASSUMPTIONS]


TOPIC = Topic("Apparent extinction and turnover", methods, overview=overview, region=region)
