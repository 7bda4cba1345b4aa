"""The models that docs/extending.md adds, from one file to the report. Records are SIMULATED."""

import re

import numpy as np
import pandas as pd
import pytest

from pipeline_lib.estimators.hierarchical.design import Part
from pipeline_lib.estimators.hierarchical.model import Model
from pipeline_lib.estimators.occupancy.catalogue import meanings_of
from pipeline_lib.estimators.occupancy.model import OccupancyModel
from pipeline_lib.estimators.occupancy.single_season import SingleSeason
from tests.support import ROOT, Analysis
from tests.workflow.edits import private_product


def with_the_manuals_model(folder, package, name, class_name):
    """The environment of a copy of the product, with one more file and its line."""
    environment = private_product(folder / "product")
    file = f"pipeline_lib/estimators/{package}/{name}.py"
    manual = (ROOT / "docs/extending.md").read_text()
    (folder / "product" / file).write_text(re.search(f"# {file}\n(.*?)```", manual, re.DOTALL)[1])
    catalogue = (folder / "product" / file).with_name("catalogue.py")
    imported = f"from pipeline_lib.estimators.{package}.{name} import {class_name}\n"
    listed = catalogue.read_text().replace(",\n}\n", f', "{name}": {class_name}}}\n', 1)
    catalogue.write_text(imported + listed)
    return environment


@pytest.mark.parametrize(
    ("base", "body", "message"),
    [
        (Model, {}, "must be a subclass of OccupancyModel"),
        (OccupancyModel, {}, "must supply TITLE, PARTS, loglik, mixture, states"),
        (SingleSeason, {"PARTS": SingleSeason.PARTS | {"shy": Part("site")}}, r"MEANINGS\['shy'\]"),
    ],
)
def test_an_incomplete_model_is_told_all_that_it_lacks(base, body, message):
    with pytest.raises(TypeError, match=message):
        meanings_of(type("New", (base,), body))


@pytest.mark.slow
def test_the_manuals_model_is_fitted_tested_and_drawn(tmp_path):
    environment = with_the_manuals_model(tmp_path, "occupancy", "two_classes", "TwoClasses")
    rng = np.random.default_rng(2)
    p = rng.choice([0, 0.25, 0.8], 400, p=[0.3, 0.35, 0.35])
    found = rng.random((400, 7)) < p[:, None]
    models = {"plain": {}, "classes": {"type": "two_classes", "poor_share": "~ 1"}}
    stage = {"models": models, "goodness_of_fit": True, "replicates": 10, "intervals": "wald"}
    config = {"source": {"format": "table", "path": "y.csv"}, "stages": {"occupancy": stage}}
    analysis = Analysis(tmp_path / "analysis").configure(config)
    pd.DataFrame(found * 1, columns=[f"y{n + 1}" for n in range(7)]).to_csv(
        analysis.folder / "y.csv", index_label="site"
    )
    analysis.run(env=environment)

    def own(table):
        return analysis.table(table).to_pandas().query("model == 'classes'")

    estimates = own("occupancy").set_index("quantity")
    truth = {"occupancy": 0.7, "detection": 0.8, "poor_share": 0.5, "poor_ratio": 0.25 / 0.8}
    for quantity, value in truth.items():
        assert estimates["lower"][quantity] < value < estimates["upper"][quantity]
    assert own("occupancy_models")["weight"].item() > 0.99
    assert own("occupancy_sites")["probability"].mean() == pytest.approx(
        estimates["estimate"]["occupancy"], abs=1e-4
    )
    assert 0.5 < own("occupancy_fit_tests")["c_hat"].item() < 1.5
    pages = "".join(page.read_text() for page in analysis.folder.glob("results/report/**/*.html"))
    assert "Detection at poor sites" in pages
    assert "two-class; occupancy ~ 1" in pages


@pytest.mark.slow
def test_the_manuals_model_of_counts_is_fitted_compared_and_described(tmp_path):
    environment = with_the_manuals_model(tmp_path, "abundance", "conspicuous", "Conspicuous")
    chances = 0.6 * 0.4 * 0.6 ** np.arange(5) + [0.4, 0, 0, 0, 0]
    counts = np.random.default_rng(1).poisson(8 * chances, (200, 5))
    site, visit = np.indices(counts.shape).reshape(2, -1) + 1
    models = {"classes": {"type": "conspicuous"}, "plain": {"type": "removal"}}
    source = {"format": "table", "path": "y.csv"}
    analysis = Analysis(tmp_path / "analysis")
    analysis.configure({"source": source, "stages": {"abundance": {"models": models}}})
    records = pd.DataFrame({"site": site, "pass": visit, "count": counts.ravel()})
    records.assign(species="wren").to_csv(analysis.folder / "y.csv", index=False)
    analysis.run(env=environment)

    estimates = analysis.table("abundance").to_pandas().query("model == 'classes'")
    estimates = estimates.set_index("quantity")
    for quantity, value in {"abundance": 8, "detection": 0.4, "conspicuous": 0.4}.items():
        assert estimates["lower"][quantity] < value < estimates["upper"][quantity]
    [own] = analysis.table("abundance_models").to_pandas().query("weight > 0.99").itertuples()
    assert (own.model, own.type, own.status) == ("classes", "conspicuous", "ok")
    pages = "".join(page.read_text() for page in analysis.folder.glob("results/report/**/*.html"))
    assert "The two-class removal model assumes that the animals left" in pages
