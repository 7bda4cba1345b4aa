"""Texas with every stage: what each job costs, and how soon the report's first screen draws."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks.against_release import BBS
from benchmarks.common import Measurement
from benchmarks.release import ROOT
from benchmarks.whole_run import timed_run
from tests.screenshot import CHROMIUM, chromium

TARGET_SECONDS = 2
# The gallery's settings, but for those that name its own sites, or only a few species.
FOR_TEXAS = {
    "population_trends": {},
    "combined_trends": {},
    "diversity": {"coverage": [0.9]},
    "comparisons": {"groups": [["grassland", "all"]], "years": [1990], "pairs": [[1970, 1990]]},
    "occupancy": {"species": "all"},
}
_WHEN_DRAWN = """
new MutationObserver(() => {
  if (document.querySelector(".first-screen .saving")) window.drawnAt ??= performance.now();
}).observe(document, {childList: true, subtree: true});
"""


def measure() -> Iterator[Measurement]:
    gallery = yaml.safe_load((ROOT / "examples/gallery.yaml").read_text())
    config = {"source": BBS, "regions": ["TX"], "groups": gallery["groups"]}
    with TemporaryDirectory() as name:
        folder = Path(name)
        timed_run(folder, config | {"stages": gallery["stages"] | FOR_TEXAS})
        yield from job_costs(folder)
        yield first_screen(folder / "results/report/index.html")


def job_costs(folder: Path) -> Iterator[Measurement]:
    logs = folder / ".detectflow/logs"
    for log in sorted(logs.rglob("*.log")):
        rule = log.relative_to(logs).parts[0].removesuffix(".log")
        for cost in re.findall(r"^Finished: (.*)", log.read_text(), re.MULTILINE):
            yield Measurement(f"Texas: {rule}", cost)


def first_screen(file: Path) -> Measurement:
    work, size = "Texas's first screen, with every stage", f"{file.stat().st_size / 1e6:.1f} MB"
    if not CHROMIUM:
        return Measurement(work, f"{size}; Chromium is not installed")
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.add_init_script(_WHEN_DRAWN)
        page.goto(file.resolve().as_uri())
        seconds = page.wait_for_function("window.drawnAt").json_value() / 1000
    measured = f"{size}, drawn in {seconds:.1f} s"
    return Measurement(work, measured, f"{TARGET_SECONDS} s", seconds <= TARGET_SECONDS)
