"""`Result`, and `open_results` for what a workflow has published."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from pipeline_lib import layout
from pipeline_lib.api.frames import Frames
from pipeline_lib.errors import InputError
from pipeline_lib.methods.frame import registry
from pipeline_lib.report import notebook
from pipeline_lib.report.results import Results
from pipeline_lib.survey.about import About
from pipeline_lib.warehouse import parquet
from pipeline_lib.warehouse.database import over
from pipeline_lib.warehouse.schema import FORMAT_VERSION


class Result:
    """What `run` or `open_results` gives. In Jupyter it shows its findings and charts.

    Attributes:
        tables: Data frames by name, with the columns of docs/tables.md. `findings` holds the
            headlines, and `data_quality` what was dropped or doubted.
        studies: For a results folder, each study's own `Result` by the study's name.
    """

    def __init__(
        self,
        tables: Mapping[str, pd.DataFrame],
        studies: Mapping[str, "Result"],
        as_html: Callable[[], str],
    ) -> None:
        self.tables, self.studies, self._as_html = tables, studies, as_html

    def __repr__(self) -> str:
        studies = f"; studies: {', '.join(self.studies)}" if self.studies else ""
        return f"<Result with the tables {', '.join(self.tables)}{studies}>"

    def _repr_html_(self) -> str:
        return self._as_html()


def open_results(folder: str | PathLike[str] = "results") -> Result:
    """Opens the results of `detectflow run`, of this release or an earlier one.

    Args:
        folder: The folder `results`, or the analysis folder that holds it.

    Returns:
        Every published table. Each is read when it is first used.

    Raises:
        InputError: The folder holds no results, or those of a later release.
    """
    results = Path(folder)
    if (results / layout.PROVENANCE).is_file():
        results /= layout.RESULTS
    try:
        provenance = json.loads((results / layout.PROVENANCE.name).read_bytes())
        version, studies = provenance["format_version"], provenance["config"]["studies"]
    except (OSError, ValueError, KeyError):
        remedy = "Name the folder `results` of an analysis, after `detectflow run` has made it."
        raise InputError("holds no results of detectflow.", remedy, folder) from None
    if version > FORMAT_VERSION:
        cause = f"has results of format version {version}; this release reads {FORMAT_VERSION}."
        raise InputError(cause, "Upgrade detectflow.", folder)

    def opened(tables: Path, study: str | None, inner: Mapping[str, Result]) -> Result:
        files = sorted(tables.glob("[!.]*.parquet"))
        frames = Frames({file.stem: partial(parquet.read, file) for file in files})
        return Result(frames, inner, partial(_published_html, results, provenance, study))

    of_studies = {name: opened(results / layout.STUDIES.name / name, name, {}) for name in studies}
    return opened(results / layout.TABLES.name, None, of_studies)


def _published_html(folder: Path, provenance: Mapping[str, Any], study: str | None) -> str:
    config = provenance["config"]
    tables = {file.stem: [file] for file in (folder / layout.TABLES.name).glob("[!.]*.parquet")}
    about = About(**provenance.get("about", {}))
    if "findings" not in tables:
        return notebook.text_html("These results are of an earlier release. Use their `tables`.")
    if study is None:
        topics = [registry.load_topic(stage) for stage in config["stages"]]
        return notebook.html(topics, Results(over(tables), config, about), provenance["simulated"])
    own = {file.stem: [file] for file in (folder / layout.STUDIES.name / study).glob("*.parquet")}
    findings = parquet.read(tables["findings"][0]).filter(pc.field("study") == study)
    settings = config["studies"][study]
    results = Results(over({**own, "findings": findings}), config, study=settings)
    topic = registry.load_topic(settings["method"])
    return notebook.html([topic], results, study in provenance["simulated_studies"])
