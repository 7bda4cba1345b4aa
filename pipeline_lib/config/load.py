"""Turns config files into a validated `Config`, or into one error that names the line."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from pipeline_lib.config.document import Document, Location, read_document
from pipeline_lib.config.model import Block, Config, TopLevel
from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.formats import FORMATS, load_format
from pipeline_lib.methods.frame import registry
from pipeline_lib.settings import Settings

DEFAULT_FILE = Path("config.yaml")

_Model = TypeVar("_Model", bound=Settings)
_STUDY_NAME = re.compile(r"\w([\w .-]{0,58}\w)?")
_SEE_REFERENCE = "Correct the value; docs/config.md lists what each key takes."


def load_config(files: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Config:
    """`files` replace config.yaml whole; later ones, and then `overrides`, change single keys."""
    documents = [read_document(Path(file)) for file in files or [DEFAULT_FILE]]
    content: dict[str, Any] = {}
    for layer in (*(document.content for document in documents), overrides or {}):
        content = _merged(content, layer)
    return validate(replace(documents[-1], content=content))


def validate(document: Document, needs_source: bool = True) -> Config:
    if unindented := [key for key in document.content if key in registry.STAGES]:
        raise document.error([unindented[0]], "this is a stage.", "Indent it under `stages:`.")
    top = _validated(TopLevel, document.content, (), document)
    stages = _stages(top.stages, document)
    studies = {name: _study(name, block, document) for name, block in (top.studies or {}).items()}
    if len({name.casefold() for name in studies}) < len(studies):
        cause = "two names differ only in letter case, and would share a folder."
        raise document.error(["studies"], cause, "Rename one.")
    queries = any(getattr(study.settings, "query", None) for study in studies.values())
    source = None
    if top.source is not None or (needs_source and (stages or queries or not studies)):
        source = _source(top.source, document, stages)
    return Config(top, source, stages, studies)


def _source(given: dict[str, Any] | None, document: Document, stages: Collection[str]) -> Block:
    block = {"format": "bbs"} | (given or {})
    name = _known(block["format"], FORMATS, ("source", "format"), "format", document)
    if name == "table" and "occupancy" in stages and "occasion_days" not in block:
        block = {"unnamed_rows": "site"} | block
    model = load_format(name).settings
    for key in (key for key in block if key not in model.model_fields):
        for other in FORMATS:
            if key in load_format(other).settings.model_fields:
                cause = f"this key belongs to `format: {other}`, but the format is {name}."
                raise document.error(("source", key), cause, "Delete it, or change `format`.")
    settings = _validated(model, block, ("source",), document)
    if given is None and not all(path.exists() for path in settings.input_paths()):
        remedy = "Add `source: {path: ...}`, with `format: table` for a survey of your own."
        raise document.error((), "the config names no survey files.", remedy)
    return Block(name, settings)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_blocks = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if both_blocks else value
    return merged


def _stages(listed: dict[str, Any] | list[str] | None, document: Document) -> dict[str, Block]:
    blocks = dict.fromkeys(listed) if isinstance(listed, list) else dict(listed or {})
    # It follows the stages that it summarises, whether it is listed or not.
    _validated(Settings, blocks.pop("region_summary", None), ("stages", "region_summary"), document)
    stages = {}
    for name, block in blocks.items():
        at = ("stages", name)
        stage = registry.load_method(_known(name, registry.STAGES, at, "stage", document))
        for needed in stage.reads:
            if needed not in blocks:
                cause = f"it reads the stage '{needed}', which is not listed."
                raise document.error(at, cause, f"Add `{needed}: {{}}` under `stages`.")
        stages[name] = stage_block(name, block, document)
    return {name: stages[name] for name in registry.STAGES if name in stages}


def stage_block(name: str, block: Any, document: Document) -> Block:
    settings = registry.load_method(name).settings
    return Block(name, _validated(settings, block, ("stages", name), document))


def _study(name: str, block: Any, document: Document) -> Block:
    at = ("studies", name)
    if not _STUDY_NAME.fullmatch(name):
        remedy = "Use up to 60 letters, digits and underscores, with spaces, - or . between them."
        raise document.error(at, "this name cannot be the name of a folder.", remedy)
    if not isinstance(block, dict) or "method" not in block:
        remedy = f"Add `method:` with one of {', '.join(registry.STUDIES)}."
        raise document.error(at, "it has no method.", remedy)
    method = _known(block["method"], registry.STUDIES, (*at, "method"), "method", document)
    return Block(method, _validated(registry.load_method(method).settings, block, at, document))


def _known(name: Any, known: Collection[str], at: Location, noun: str, document: Document) -> str:
    if name not in known:
        raise document.error(at, f"unknown {noun} '{name}'.", suggest(str(name), known))
    return name


def _validated(model: type[_Model], block: Any, at: Location, document: Document) -> _Model:
    try:
        return model.model_validate(block)
    except ValidationError as error:
        raise _worded(error, block, at, document) from None
    except InputError as error:
        raise (error if error.file else document.error(at, error.cause, error.remedy)) from None


def _worded(error: ValidationError, block: Any, at: Location, document: Document) -> InputError:
    """The problem that lies deepest. Where a key takes several forms, each form reports one."""
    problems = [(_written_path(block, problem["loc"]), problem) for problem in error.errors()]
    path, problem = max(problems, key=lambda p: (p[1]["type"] == "value_error", len(p[0])))
    location = (*at, *path)
    if problem["type"] == "value_error":
        cause, _, remedy = str(problem["ctx"]["error"]).partition(". ")
        if unknown := re.fullmatch(r"unknown key '(.*)'", cause):
            location = (*location, unknown[1])
        return document.error(location, f"{cause.rstrip('.')}.", remedy or _SEE_REFERENCE)
    if problem["type"] == "missing":
        return document.error(location, f"the key '{problem['loc'][-1]}' is missing.", "Add it.")
    if location[-1:] == ("years",) and "YearRange" in str(error):
        remedy = "Write `all`, a span such as `{from: 1990, to: 2010}`, or a list: `[1990, 2010]`."
        return document.error(location, f"{problem['input']!r:.60} is not allowed.", remedy)
    expected = dict.fromkeys(_expectation(other) for where, other in problems if where == path)
    cause = f"{problem['input']!r:.60} is not allowed: it should {' or '.join(expected)}."
    options = re.findall(r"'([^']+)'", str(problem.get("ctx", {}).get("expected", "")))
    is_choice = len(options) > 1 and isinstance(problem["input"], str)
    return document.error(
        location, cause, suggest(problem["input"], options) if is_choice else _SEE_REFERENCE
    )


def _expectation(problem: Mapping[str, Any]) -> str:
    if problem["type"] in ("model_type", "dict_type"):
        return "be a block of keys, such as {}"
    return str(problem["msg"]).partition("should ")[2] or f"be otherwise ({problem['msg']})"


def _written_path(block: Any, steps: Sequence[str | int]) -> Location:
    """The steps that are keys of the user's file, without pydantic's names for a key's forms."""
    path = []
    for step in steps:
        in_list = isinstance(block, list) and isinstance(step, int) and step < len(block)
        if in_list or (isinstance(block, dict) and step in block):
            block = block[step]
            path.append(str(step))
    return tuple(path)
