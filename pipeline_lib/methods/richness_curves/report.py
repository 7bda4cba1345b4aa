"""How the number of species found grows with effort."""

from pipeline_lib.methods.common.richness.blocks import CURVE_METHODS, accumulation
from pipeline_lib.report.blocks import Block, Figure
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.latest import latest_survey
from pipeline_lib.report.menus import site_menu
from pipeline_lib.report.results import Results

MAX_SITES = 100
_CURVES = """
    SELECT site, year, effort, round(COLUMNS('^(estimate|lower|upper)$'), 1), status
    FROM richness_curves
    WHERE region = ? AND basis = ? AND species_group = 'all' AND list_contains(?, site)
"""


def region(results: Results, code: str) -> list[Block]:
    labels = results.site_labels(code, MAX_SITES)
    blocks: list[Block] = []
    for basis in ("units", "individuals"):
        rows = results.rows(
            f"{latest_survey(_CURVES, of='site')} WHERE estimate IS NOT NULL ORDER BY site, effort",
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
    return site_menu(results, labels, blocks)


TOPIC = Topic("Species and effort", lambda _: [CURVE_METHODS], region=region)
