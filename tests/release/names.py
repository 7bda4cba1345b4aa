"""Every name that a release promises to keep, as a line of text. To record a release's:

python -m tests.release.names | xz > tests/release/names_COMMIT.txt.xz
"""

import json

import typer

from pipeline_lib.cli import app
from pipeline_lib.methods.frame import catalog
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.methods.frame.registry import STAGES, STUDIES
from scripts.docs.config import schema

_TELLING_KEYS = ("format", "method")
"""Their value says which other keys a block may have."""


def names():
    config = json.loads(schema())
    found = {*_keys(config, config["$defs"], "config"), *_options()}
    for table in (*catalog.SURVEY_TABLES, *catalog.stage_tables(STAGES), FINDINGS):
        found.update(_of_table(table, f"table {table.name}"))
    for method in STUDIES:
        for table in catalog.study_tables(method):
            found.update(_of_table(table, f"table {method}/{table.name}"))
    return found


def _keys(node, definitions, path):
    """Each key of a JSON Schema, and each word that it may be."""
    own = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    properties = own.get("properties", {}) | node.get("properties", {})
    node = own | node
    for key in _TELLING_KEYS:
        path += f"({properties[key]['const']})" if "const" in properties.get(key, {}) else ""
    for value in node.get("enum", [node["const"]] if "const" in node else []):
        yield f"{path}: {value}"
    for key, inner in properties.items():
        yield f"{path}.{key}"
        yield from _keys(inner, definitions, f"{path}.{key}")
    for inner in (*node.get("anyOf", ()), *node.get("prefixItems", ()), node.get("items")):
        yield from _keys(inner, definitions, path) if inner else ()
    if isinstance(inner := node.get("additionalProperties"), dict):
        yield from _keys(inner, definitions, f"{path}.NAME")


def _options():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        for parameter in command.params:
            yield from (f"command {name} {flag}" for flag in parameter.opts if flag[0] == "-")


def _of_table(table, name):
    yield f"{name}, key {', '.join(table.key)}"
    yield from (f"{name}, column {column.name}: {column.type}" for column in table.columns)
    yield from (f"{name}, quantity {quantity}" for quantity in table.quantities)


if __name__ == "__main__":
    print("\n".join(sorted(names())))
