"""The config's JSON Schema and its reference page, from the settings' own declarations."""

import json
from collections.abc import Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from pipeline_lib.config.model import TopLevel
from pipeline_lib.ingest.formats import FORMATS, load_format
from pipeline_lib.methods.frame import registry
from pipeline_lib.settings import Settings
from scripts.docs.markdown import Row, SaidOnce, link, page

Schema = dict[str, Any]

_INTRODUCTION = """# Config reference

`config.yaml` says what to read and what to estimate. An unknown key is an error that suggests the
nearest known one. Paths start from the folder in which the command runs. `--configfile FILE`
replaces `config.yaml` whole, and `--config seed=2` changes one key.

Words such as `ON` and numbers with a leading zero such as `007` stay text. An editor can check
the file against [the schema](../workflow/config.schema.json). Below, `NAME` stands for a name of
your choice and `[]` for each item of a list. A key that several sections share is explained in the
first of them, and the others link to it."""

_READING = "Reading a file"
_EVERY_STUDY = "Every study"
_SHORT_BLOCK = 2
"""A block with so few keys is quicker to read again than to look up."""

_TYPES = {"string": "text", "integer": "whole number", "boolean": "`true` or `false`"}
_STUDY_KEYS = ("method", "title", "data", "query", "where", "read")


def _models() -> dict[tuple[str, str], type[Settings]]:
    return {
        ("", ""): TopLevel,
        **{("source", name): load_format(name).settings for name in FORMATS},
        **{("stages", name): registry.load_method(name).settings for name in registry.STAGES},
        **{("studies", name): registry.load_method(name).settings for name in registry.STUDIES},
    }


class _WithAllDefaults(GenerateJsonSchema):
    """pydantic leaves out a default that a function makes, such as a list of marks."""

    def get_default_value(self, schema: Any) -> Any:
        made = schema["default_factory"]() if "default_factory" in schema else None
        return made if made and isinstance(made, list) else super().get_default_value(schema)


def _references() -> tuple[dict[tuple[str, str], Schema], Schema]:
    models = _models()
    found, shared = models_json_schema(
        [(model, "validation") for model in models.values()], schema_generator=_WithAllDefaults
    )
    return {key: found[model, "validation"] for key, model in models.items()}, shared["$defs"]


def schema() -> str:
    references, definitions = _references()

    def of(kind: str) -> dict[str, Schema]:
        return {name: each for (group, name), each in references.items() if group == kind}

    top = _resolved(references["", ""], definitions)
    stages = {name: {"anyOf": [each, {"type": "null"}]} for name, each in of("stages").items()}
    studies = [
        {"properties": {"method": {"const": name}}, "required": ["method"], **each}
        for name, each in of("studies").items()
    ]
    forms: dict[str, list[Schema]] = {
        "source": list(of("source").values()),
        "stages": [
            {
                "properties": stages | {"region_summary": {}},
                "additionalProperties": False,
                "type": "object",
            },
            {"type": "array", "items": {"enum": list(stages)}},
        ],
        "studies": [{"type": "object", "additionalProperties": {"anyOf": studies}}],
    }
    keys = {
        key: top["properties"][key] | {"anyOf": [*each, {"type": "null"}]}
        for key, each in forms.items()
    }
    whole = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **top,
        "title": "detectflow config",
        "properties": top["properties"] | keys,
        "$defs": definitions,
    }
    return json.dumps(_with_shorthands(whole), indent=1, ensure_ascii=False) + "\n"


def _with_shorthands(node: Any) -> Any:
    """The config takes a bare number for text, as in a species code, and one value for a list."""
    if isinstance(node, list):
        return [_with_shorthands(each) for each in node]
    if not isinstance(node, dict):
        return node
    node = {key: _with_shorthands(value) for key, value in node.items()}
    if node.get("type") == "array" and "items" in node:
        as_list = {key: node.pop(key) for key in ("type", "items")}
        return node | {"anyOf": [as_list, as_list["items"]]}
    return node | ({"type": ["string", "number"]} if node.get("type") == "string" else {})


def reference() -> str:
    references, definitions = _references()
    headings = {
        "": "Top level",
        "source": "Source `format: {}`",
        "stages": "Stage `{}`",
        "studies": "Study `method: {}`",
    }
    keys = SaidOnce("keys", ("Key", "Takes", "Default", "Meaning"))
    blocks = _Blocks(definitions)
    table_source = _resolved(references["source", "table"], definitions)
    [(_, reading)] = _blocks_within(table_source["properties"]["read"], definitions)
    blocks.described[reading["$ref"]] = link(_READING)
    parts = [_INTRODUCTION]
    for (kind, name), block in references.items():
        heading = headings[kind].format(name)
        rows = list(blocks.rows(_resolved(block, definitions), heading))
        rows = [row for row in rows if row[0] != "`format`"]
        if kind == "studies":
            common = [row for row in rows if row[0].strip("`") in _STUDY_KEYS]
            rows = [row for row in rows if row not in common]
            if name == registry.STUDIES[0]:
                parts += [
                    f"## {_EVERY_STUDY}",
                    "Those that need no data take only `method` and `title`.",
                    *keys.table(_EVERY_STUDY, common),
                ]
        parts += [f"## {heading}", *(keys.table(heading, rows) if rows else ["It has no keys."])]
        if not kind:
            parts += [
                f"## {_READING}",
                "Every `read` on this page takes these keys, as in `read: {sheet: Counts}`.",
                *keys.table(_READING, list(blocks.rows(reading, _READING))),
            ]
    return page(*parts)


def _resolved(block: Schema, definitions: Schema) -> Schema:
    return definitions[block["$ref"].rpartition("/")[2]] | block if "$ref" in block else block


class _Blocks:
    """Lists the keys of a nested block where it first appears, and links to them after that."""

    def __init__(self, definitions: Schema) -> None:
        self._definitions = definitions
        self.described: dict[str, str] = {}

    def rows(self, block: Schema, heading: str, prefix: str = "") -> Iterator[Row]:
        for key, value in block.get("properties", {}).items():
            meaning = value.get("description", "")
            within: list[Row] = []
            for suffix, inner in _blocks_within(value, self._definitions):
                path = f"{prefix}{key}{suffix}"
                place = self.described.get(inner["$ref"])
                if place and len(inner["properties"]) > _SHORT_BLOCK:
                    meaning += f" For its keys, see {place}."
                elif inner["title"] != "YearRange":
                    self.described[inner["$ref"]] = f"`{path}` under {link(heading)}"
                    within += self.rows(inner, heading, f"{path}.")
            default = "needed" if key in block.get("required", ()) else _shown(value.get("default"))
            yield f"`{prefix}{key}`", _takes(value, self._definitions), default, meaning
            yield from within


def _shown(default: Any) -> str:
    if default in (None, "") or isinstance(default, dict):
        return ""
    return f"`{json.dumps(default, ensure_ascii=False)}`"


def _blocks_within(
    value: Schema, definitions: Schema, suffix: str = ""
) -> Iterator[tuple[str, Schema]]:
    value = _resolved(value, definitions)
    if "properties" in value:
        yield suffix, value
    for form in value.get("anyOf") or value.get("oneOf") or []:
        yield from _blocks_within(form, definitions, suffix)
    for key, mark in (("additionalProperties", ".NAME"), ("items", "[]")):
        if isinstance(value.get(key), dict):
            yield from _blocks_within(value[key], definitions, suffix + mark)


def _takes(value: Schema, definitions: Schema) -> str:
    value = _resolved(value, definitions)
    if forms := value.get("anyOf", value.get("oneOf")):
        kinds = (_takes(form, definitions) for form in forms if form.get("type") != "null")
        return " or ".join(dict.fromkeys(kinds))
    if choices := value.get("enum", [value["const"]] if "const" in value else None):
        return ", ".join(f"`{'false' if each is False else each}`" for each in choices)
    if value.get("type") == "array":
        if value.get("items"):
            return f"list of {_takes(value['items'], definitions)}"
        return "pair" if len(value.get("prefixItems", ())) == 2 else "list"
    if value.get("type") == "object":
        return "`{from, to}`" if value.get("title") == "YearRange" else "keys"
    kind: str = value.get("type", "any")
    return value.get("format") or _TYPES.get(kind, kind)
