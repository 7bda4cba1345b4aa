"""Whether the species that are rarely found are also those that are lost."""

from pipeline_lib.methods.common.dynamics.blocks import bootstrap_sentence, pairs_in_words
from pipeline_lib.methods.two_group.tables import TWO_GROUP, TWO_GROUP_TESTS
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, DataTable, Figure, Row
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import ESTIMATE_HEADINGS, labelled, quantity_table
from pipeline_lib.report.menus import group_menu, menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import number

MAX_POINTS = 1500

RATES = {
    "extinction_low": "Rarely found species",
    "extinction_high": "Often found species",
    "extinction_weighted": "All, weighted",
    "extinction": "All, unweighted",
}
_YEARS = "year_from || '–' || year_to AS years"


def _site_points(results: Results, code: str) -> Figure:
    rows = results.rows(
        f"""
        SELECT site, {_YEARS}, species_group,
            round(max(estimate) FILTER (quantity = 'extinction_low'), 3) AS rarely_found,
            round(max(estimate) FILTER (quantity = 'extinction_high'), 3) AS often_found
        FROM two_group WHERE region = ? GROUP BY site, years, species_group
        HAVING rarely_found + often_found IS NOT NULL
        ORDER BY md5(site || years), species_group LIMIT ?
        """,
        code,
        MAX_POINTS,
    )
    x = charts.quantitative("often_found", "Share of often found species that seem lost", zero=True)
    y = charts.quantitative(
        "rarely_found", "Share of rarely found species that seem lost", zero=True
    )
    sample = " A random sample is shown." if len(rows) == MAX_POINTS else ""
    return Figure(
        f"The two groups on each {results.site_word}",
        charts.scatter(rows, x, y, diagonal=True),
        f"Above the line, the rarely found species seem lost more often, as they do where "
        f"nothing changes.{sample}",
    )


def _tests(results: Results, code: str) -> DataTable:
    rows = results.rows(
        f"SELECT {_YEARS}, * FROM two_group_tests WHERE region = ? ORDER BY ALL", code
    )
    fields = ("years", "species_group", "quantity", "n_sites", *ESTIMATE_HEADINGS)
    shown = [{name: row[name] for name in fields} | {"p": _p_value(row)} for row in rows]
    caption = f"Means of the differences within {results.site_word}s; Wilcoxon's test, two-sided."
    caption += " It gives tiny P-values where no species is ever lost, so they show no real gap."
    return quantity_table(
        "Paired comparisons", shown, TWO_GROUP_TESTS.quantity_labels, caption, n_sites="n", p="P"
    )


def _p_value(row: Row) -> str:
    tiny = row["p_value"] is not None and row["p_value"] < 1e-4
    return "< 0.0001" if tiny else number(row["p_value"], 2)


def region(results: Results, code: str) -> list[Block]:
    means = results.rows(
        f"""
        SELECT {_YEARS}, species_group, quantity, n_sites, estimate, se, lower, upper
        FROM region_summary WHERE region = ? AND stage = 'two_group' ORDER BY ALL
        """,
        code,
    )
    if not means:
        return []
    caption = f"Means over {results.site_word}s, with 95% intervals."
    rates = labelled(means, "quantity", RATES)
    blocks: list[Block] = [
        Figure(
            "Apparent extinction by how often a species was found",
            charts.intervals(rates, "quantity", "Share of species that seem lost", zero=True),
            f"Rarely found: on one or two stops or units of the first survey. Misses alone "
            f"make a gap between the groups. {caption}",
        ),
        _site_points(results, code),
        quantity_table("All quantities", means, TWO_GROUP.quantity_labels, caption, n_sites="n"),
        _tests(results, code),
    ]
    by_years = menu("Years", "years", (row["years"] for row in means), blocks)
    return group_menu(means, by_years)


def methods(config: Config) -> list[str]:
    return [
        f"For {pairs_in_words(config['pairs'])}, the species of each site's first survey "
        "were split into those found on one or two of its finest units (for the BBS, 50 stops) and "
        "those found on more. Each group's extinction was estimated with the interpolated "
        "jackknife on the second survey, and the two rates were weighted by the groups' estimated "
        "shares, with unseen species in the first group (Alpizar-Jara et al. 2004). "
        + bootstrap_sentence(config["replicates"], "resampling species,")
        + " The groups were compared over sites with Wilcoxon's signed-rank test. The jackknife "
        "underestimates the survivors among species that are very hard to find, so all of that "
        "difference can come from detection.",
        "We therefore judged the gap on the raw lists: each group's share not found five years "
        "later, less its share not found one year later, under the same observer where known. Its "
        "interval allows for years that were good or bad everywhere.",
    ]


TOPIC = Topic("Extinction of rarely found species", methods, region=region)
