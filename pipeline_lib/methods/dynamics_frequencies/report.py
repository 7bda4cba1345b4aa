"""The page of a study of community dynamics from frequency counts."""

from pipeline_lib.methods.common.dynamics.blocks import (
    ASSUMPTIONS,
    ESTIMATORS,
    bootstrap_sentence,
    tests_block,
)
from pipeline_lib.methods.dynamics_frequencies.tables import ESTIMATES
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Figure
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.estimates import labelled
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results

MAX_SHOWN = 200

_FIGURES = {
    "Extinction and turnover": ("Share of species", ("extinction", "turnover")),
    "Numbers of species": ("Species", ("richness_from", "richness_to", "colonists")),
}
_FIRST = "QUALIFY dense_rank() OVER (ORDER BY model) <= ? ORDER BY ALL"


def blocks(results: Results) -> list[Block]:
    rows = results.rows(f"FROM estimates {_FIRST}", MAX_SHOWN)
    figures: list[Block] = [
        Figure(
            title,
            charts.intervals(
                labelled(
                    rows, "quantity", {name: ESTIMATES.quantity(name).label for name in names}
                ),
                "quantity",
                axis,
                labels=("Estimated", "Naive"),
                zero=True,
            ),
            "Lines are 95% bootstrap intervals.",
        )
        for title, (axis, names) in _FIGURES.items()
    ]
    tests = tests_block(results.rows(f"FROM tests {_FIRST}", MAX_SHOWN))
    return menu("Comparison", "model", (row["model"] for row in rows), [*figures, tests])


def methods(config: Config) -> list[str]:
    bootstrap = bootstrap_sentence(config["replicates"])
    return [f"{ESTIMATORS} {bootstrap}", ASSUMPTIONS]


TOPIC = Topic("Community dynamics from frequencies", methods, overview=blocks)
