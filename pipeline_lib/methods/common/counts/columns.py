"""Finds the column that a key of the config names, where the key may be `auto`."""

from collections.abc import Sequence

from pipeline_lib.errors import InputError, suggest
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.counts.settings import AUTO


def chosen_column(
    key: str, value: str | None, available: Sequence[str], usual: Sequence[str] = ()
) -> str | None:
    """`key` starts with its stage. `auto` takes the first of the `usual` names that is there."""
    by_key = {header_key(name): name for name in available}
    if value == AUTO:
        return next((by_key[name] for name in usual if name in by_key), None)
    if value is not None and header_key(value) not in by_key:
        cause = f"{key}: the survey has no such column as '{value}'."
        raise InputError(cause, suggest(value, available), "config.yaml")
    return None if value is None else by_key[header_key(value)]
