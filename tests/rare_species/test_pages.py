"""The three pages hold on data that leave little to show, and their charts compile."""

import duckdb
import numpy as np
import pandas as pd
import pytest
import vl_convert

from pipeline_lib.methods.counts import report as counts
from pipeline_lib.methods.extremes import report as extremes
from pipeline_lib.methods.frame.findings import findings_of
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.methods.rare_event import report as rare_event
from pipeline_lib.report.blocks import Figure, Picker, Section
from pipeline_lib.report.results import Results
from validation.running import run_study

PAGES = {"counts": counts.TOPIC, "extremes": extremes.TOPIC, "rare_event": rare_event.TOPIC}
RAIN = np.random.default_rng(1).exponential(5, 9000)


def figures(blocks):
    for block in blocks:
        if isinstance(block, Picker | Section):
            yield from figures(block.blocks)
        elif isinstance(block, Figure):
            yield block


@pytest.mark.parametrize(
    ("method", "columns", "settings", "finding"),
    [
        ("counts", {"count": [1]}, {"intervals": "wald"}, "0 of 1 count"),
        (
            "counts",
            {"count": [0, 0, 0, 2, 5], "side": list("aaabb")},
            {"models": {"m": {"presence": "~ side"}}, "predict": "data.csv"},
            "boundary",
        ),
        ("extremes", {"value": 100 - np.linspace(0, 3, 25) ** 4}, {}, "not estimable"),
        (
            "extremes",
            {"value": -RAIN},
            {"minima": True, "models": {"gp": {"threshold": -3, "per_year": 300}}},
            "the low that value passes once in 100 years is -",
        ),
        (
            "rare_event",
            {"events": [0, 0], "duration": [1, 2], "side": list("ab")},
            {"threshold": {}, "strata": {"side": {}}},
            "0 events in 2 trials",
        ),
        ("rare_event", {"events": [1, 1]}, {"priors": {}}, "2 events in 2 trials"),
    ],
)
def test_page_holds(tmp_path, monkeypatch, method, columns, settings, finding):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(columns).to_csv("data.csv", index=False)
    settings = {"data": "data.csv", **settings}
    database = duckdb.connect()
    for name, rows in run_study(method, **settings).items():
        if name != "notes":
            database.register(name, rows)
    config = load_method(method).settings.model_validate(settings).model_dump(mode="json")
    page, results = PAGES[method], Results(database, study=config)
    assert finding in " ".join(findings_of([(method, "test", results)])["text"].to_pylist())
    assert "2005" in page.methods(config)[0]
    for figure in figures(page.overview(results)):
        assert len(figure.chart["data"]["values"]) < 2000
        assert vl_convert.vegalite_to_vega(figure.chart)["marks"]
