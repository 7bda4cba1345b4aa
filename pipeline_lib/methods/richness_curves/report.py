"""How the number of species found grows with effort."""

from pipeline_lib.methods.richness.charts import accumulation
from pipeline_lib.methods.richness.wording import CURVE_METHODS
from pipeline_lib.report.blocks import Block, Figure, Picker
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.results import Results

MAX_SITES = 100


def region(results: Results, code: str) -> list[Block]:
    labels = results.site_labels(code, MAX_SITES)
    blocks: list[Block] = []
    for basis in ("units", "individuals"):
        rows = results.rows(
            """
            SELECT site, year, effort, round(estimate, 1) AS estimate, round(lower, 1) AS lower,
                round(upper, 1) AS upper, status
            FROM richness_curves
            WHERE region = ? AND basis = ? AND species_group = 'all' AND list_contains(?, site)
            QUALIFY year = max(year) OVER (PARTITION BY site) AND estimate IS NOT NULL
            ORDER BY site, effort
            """,
            code,
            basis,
            list(labels),
        )
        if rows:
            caption = (
                f"All species in the {results.site_word}'s latest survey, with 95% intervals. "
                "The dashed part is extrapolated."
            )
            chart = accumulation(rows, basis)
            blocks.append(Figure(f"Species by number of {basis}", chart, caption))
    return [Picker(results.site_word.capitalize(), "site", labels, blocks)] if blocks else []


TOPIC = Topic("Species and effort", lambda _: [CURVE_METHODS], region=region)
