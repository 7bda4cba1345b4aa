"""Prints the table of coverage and width in docs/validation/richness.md.

Run it as `python -m simulations.richness`.
"""

from collections.abc import Iterator

from pipeline_lib.estimators.richness.jackknife import interpolated_jackknife, textbook_jackknife
from pipeline_lib.estimators.richness.model_average import model_average
from pipeline_lib.estimators.richness.simulation import (
    Community,
    interval_scores,
    simulate_incidence,
)
from simulations import richness_communities as sets
from simulations.harness import generator, percent, print_table, replicates_asked

N_SURVEYS = 2000
HEADINGS = ("Detection per unit", "Species", "Units", "Seen", "`jackknife`", "`model_average`")


def table_row(name: str, community: Community, abundance: bool, runs: int) -> dict[str, object]:
    frequencies = simulate_incidence(community, runs, generator(name)).frequencies
    n_units = None if abundance else community.n_units
    cells = [name, community.n_species, n_units or "–", f"{frequencies.sum(axis=1).mean():.0f}"]
    for estimator in (textbook_jackknife if abundance else interpolated_jackknife, model_average):
        scores = interval_scores(estimator(frequencies, n_units), community.n_species)
        width = f"{scores['width'].estimate:.0f}".replace("inf", "open")
        cells.append(f"{percent(scores['coverage'].estimate, 1)} ({width})")
    cells.append(percent(scores["share_open"].estimate))
    return dict(zip((*HEADINGS, "Open"), cells, strict=True))


def table_rows(runs: int) -> Iterator[dict[str, object]]:
    for title, communities in {
        "Tuned on": sets.STANDARD | sets.TUNING,
        "Held out": sets.HELD_OUT | sets.from_public_data(),
        "Held out, sparse": sets.HELD_OUT_SPARSE,
        "Held out, individuals": sets.HELD_OUT_ABUNDANCE,
        "Beyond reach": sets.BEYOND_REACH,
    }.items():
        yield dict.fromkeys((*HEADINGS, "Open"), "") | {HEADINGS[0]: f"**{title}**"}
        for name, community in communities.items():
            yield table_row(name, community, communities is sets.HELD_OUT_ABUNDANCE, runs)


if __name__ == "__main__":
    print_table(table_rows(replicates_asked(N_SURVEYS)))
