"""The trends of sites for all of Wisconsin's species, against their population trends."""

from collections.abc import Iterator

from benchmarks.common import Measurement, cpu_seconds
from validation.population_trends import FILES
from validation.running import read_survey, with_stage

MAX_RATIO = 2


def measure() -> Iterator[Measurement]:
    """Whole stages with their defaults. Reading the files is left out."""
    survey = read_survey("bbs", path=FILES, regions=["WI"])
    population = cpu_seconds(lambda: with_stage(survey, "population_trends"), 2)
    sites = cpu_seconds(lambda: with_stage(survey, "site_trends"), 2)
    yield Measurement(
        f"Sites, patterns and power of Wisconsin's {survey.read('species').num_rows} species",
        f"{sites / population:.2f} times the CPU time of population_trends ({sites:.1f} s)",
        f"{MAX_RATIO} times",
        sites <= MAX_RATIO * population,
    )
    compare = {"north": {"by": "latitude", "split": "median"}}
    compared = cpu_seconds(lambda: with_stage(survey, "site_trends", compare=compare), 1)
    yield Measurement("The same, and north against south", f"{compared:.1f} s of CPU")
