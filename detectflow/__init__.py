"""Wildlife survey estimates that allow for the species and animals that observers missed.

    survey = detectflow.read_survey("raw/bbs-2025", regions=["WI"])
    result = detectflow.run("richness", survey)
    result.tables["richness"]

The names here are the whole public interface. docs/python.md describes them.
"""

# ruff: noqa: E402
from pipeline_lib.engine import caches as _caches

# numba looks for its cache when an estimator is imported.
_caches.place_compiled_code()

from pipeline_lib import __version__
from pipeline_lib.api.results import Result, open_results
from pipeline_lib.api.running import run
from pipeline_lib.api.surveys import Survey, read_survey
from pipeline_lib.engine.shipped import SNAKEFILE
from pipeline_lib.errors import InputError

__all__ = [
    "SNAKEFILE",
    "InputError",
    "Result",
    "Survey",
    "__version__",
    "open_results",
    "read_survey",
    "run",
]
