"""Short ways into the product's one runner, with Arrow tables out. Tests use them too."""

from typing import Any

from pipeline_lib.ingest.formats import load_format
from pipeline_lib.ingest.load import load_survey
from pipeline_lib.ingest.selection import Selection
from pipeline_lib.methods.frame import runner
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.registry import load_method
from pipeline_lib.survey.model import Survey


def read_survey(format_name: str, **keys: Any) -> Survey:
    selection = {name: keys.pop(name) for name in Selection.model_fields if name in keys}
    settings = load_format(format_name).settings.model_validate(keys)
    return load_survey(format_name, settings, Selection.model_validate(selection))


def with_stage(survey: Survey, name: str, **settings: Any) -> Survey:
    checked = load_method(name).settings.model_validate(settings)
    return runner.run_stage(name, survey, checked, Context(name=name))


def stage_tables(survey: Survey, name: str, **settings: Any) -> runner.Tables:
    tables = with_stage(survey, name, **settings).published()
    return {table.name: tables[table.name] for table in load_method(name).tables}


def run_study(method: str, seed: int = 1, **settings: Any) -> dict[str, Any]:
    """A study's tables, and its notes under `notes`."""
    checked = load_method(method).settings.model_validate({"method": method, **settings})
    context = Context(name="test", seed=seed)
    tables = runner.run_study(method, checked, context)
    tables.pop("data_quality", None)
    return {**tables, "notes": context.notes}
