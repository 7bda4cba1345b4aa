"""What a file leaves open, with the possible answers as data.

A reader raises a `Question` as it would any `InputError`. `init` puts it to the user in a terminal,
or writes it into the config as CHOOSE, and a run prints it with the keys of each answer.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline_lib.errors import InputError

Keys = Mapping[str, Any]
"""Keys of the config's `source`, nested as they are there."""

_YAML_WORDS = ("yes", "no", "on", "off", "true", "false", "null")


@dataclass(frozen=True, eq=False)
class Choice:
    meaning: str
    """A clause that can follow 'If', such as 'each row is a visit'."""
    keys: Keys
    """Empty for the answer that a doubt leaves standing."""
    typed: str | None = None
    """The key whose value the user gives, such as `columns.site`. `keys` then holds an example."""

    def __str__(self) -> str:
        keys = " and ".join(f"`{line}`" for line in lines(self.keys))
        return f"If {self.meaning}, set {keys}." if keys else ""


class Question(InputError):
    """`choices` has the likeliest first. `otherwise` is a remedy that no key gives."""

    def __init__(
        self,
        cause: str,
        choices: Sequence[Choice],
        file: str | PathLike[str] | None = None,
        row: int | None = None,
        otherwise: str = "",
    ) -> None:
        super().__init__(cause, " ".join(filter(None, [*map(str, choices), otherwise])), file, row)
        self.choices = choices
        self.otherwise = otherwise

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.cause, self.choices, self.file, self.row, self.otherwise)


def merged(keys: Keys, more: Keys) -> dict[str, Any]:
    """Blocks such as `columns` are merged key by key, and any other value is replaced."""
    blocks = {
        name: {**keys[name], **block}
        for name, block in more.items()
        if isinstance(block, Mapping) and isinstance(keys.get(name), Mapping)
    }
    return {**keys, **more, **blocks}


def one_or_list(headers: Sequence[str]) -> str | list[str]:
    """As a user would write them in a config."""
    return headers[0] if len(headers) == 1 else list(headers)


def lines(keys: Keys) -> list[str]:
    """Each key as one line of a config."""
    return [f"{in_yaml(name)}: {_written(value)}" for name, value in keys.items()]


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(lines(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if value is None:
        return "null"
    if isinstance(value, int | float):
        return str(value).lower()
    text = value.as_posix() if isinstance(value, Path) else str(value)
    if re.fullmatch(r"[./]*[A-Za-z][\w./-]*", text) and not re.fullmatch(r"\w+", text):
        return text
    return in_yaml(text) if text.isprintable() and len(text) < 200 else json.dumps(text)


def in_yaml(value: str | Sequence[str]) -> str:
    """A name or a list of names as it is written in a config, for a remedy."""
    if not isinstance(value, str):
        return f"[{', '.join(map(in_yaml, value))}]"
    if re.fullmatch(r"[A-Za-z]\w*( \w+)*", value) and value.lower() not in _YAML_WORDS:
        return value
    text = "".join(letter if letter.isprintable() else " " for letter in value[:200])
    return "'" + text.replace("'", "''") + "'"
