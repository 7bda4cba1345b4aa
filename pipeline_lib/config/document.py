"""Reads YAML as its writer meant it, and remembers the line of each key."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets.text import decode

Location = tuple[str, ...]


class _Loader(yaml.SafeLoader):
    """YAML 1.1 reads Ontario's `ON` as true and site `010` as 8. Here both stay text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?((0|[1-9][0-9]*)?\.[0-9]+([eE][-+]?[0-9]+)?|[1-9][0-9]*[eE][-+]?[0-9]+)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^({_pattern})$"), None)


@dataclass(frozen=True)
class Document:
    file: Path | None
    """None for the arguments of a call in Python."""
    content: dict[str, Any]
    lines: dict[Location, int] = field(default_factory=dict)

    def error(self, location: Sequence[str], cause: str, remedy: str) -> InputError:
        """An error at the line of `location`, or of the nearest block around it."""
        known = (self.lines.get(tuple(location[:depth])) for depth in range(len(location), 0, -1))
        prefix = f"`{'.'.join(location)}`: " if location else ""
        return InputError(prefix + cause, remedy, self.file, next(filter(None, known), None))


def read_document(path: Path) -> Document:
    try:
        text, _ = decode(path.read_bytes(), path)
    except OSError as error:
        remedy = "Run in an analysis folder, or make one with `detectflow init DIR`."
        raise InputError(f"cannot be read: {error.strerror}.", remedy, path) from None
    try:
        loader = _Loader(text)
        root = loader.get_single_node()
        _join_blocks_of_source(root)
        lines: dict[Location, int] = {}
        _find_lines(root, (), lines, set(), path)
        content = (loader.construct_document(root) if root else None) or {}
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            f"is not valid YAML: {getattr(error, 'problem', None) or error}.",
            "Indent with spaces, not tabs; close each bracket; and put formulas and Windows "
            "paths in single quotes.",
            path,
            mark.line + 1 if mark else None,
        ) from None
    if not isinstance(content, dict):
        raise InputError("holds no keys.", "Write lines such as `regions: [WI]`.", path, 1)
    return Document(path, content, lines)


def _join_blocks_of_source(root: yaml.Node | None) -> None:
    """Each answer to a question is a line of its own, so `columns` may stand there twice."""
    for name, source in root.value if isinstance(root, yaml.MappingNode) else ():
        if name.value != "source" or not isinstance(source, yaml.MappingNode):
            continue
        first: dict[str, yaml.MappingNode] = {}
        for key, block in list(source.value):
            is_block = isinstance(block, yaml.MappingNode) and isinstance(key.value, str)
            if is_block and first.setdefault(key.value, block) is not block:
                first[key.value].value += block.value
                source.value.remove((key, block))


def _find_lines(
    node: yaml.Node | None, at: Location, lines: dict[Location, int], seen: set[int], path: Path
) -> None:
    if id(node) in seen:  # an alias
        return
    seen.add(id(node))
    children: list[tuple[object, yaml.Node, yaml.Node]] = []
    if isinstance(node, yaml.MappingNode):
        children = [(key.value, key, value) for key, value in node.value]
    elif isinstance(node, yaml.SequenceNode):
        children = [(index, item, item) for index, item in enumerate(node.value)]
    for name, start, value in children:
        location, line = (*at, str(name)), start.start_mark.line + 1
        if location in lines:
            cause = f"the key '{name}' is there twice; it is on row {lines[location]} too."
            raise InputError(cause, "Keep one of them.", path, line)
        lines[location] = line
        _find_lines(value, location, lines, seen, path)
