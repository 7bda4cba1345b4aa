"""The data dictionary, from the declarations that publishing checks."""

from collections.abc import Iterator

from pipeline_lib.methods.frame import catalog, registry
from pipeline_lib.methods.frame.changes.tables import CHANGES, DIFFERENCES
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.methods.frame.flags import declared_tables
from pipeline_lib.warehouse import schema
from pipeline_lib.warehouse.schema import Table
from scripts.docs.markdown import page, table

_SHARED = (
    *(schema.REGION, schema.SITE, schema.YEAR, schema.YEAR_FROM, schema.YEAR_TO, schema.SPECIES),
    *(schema.SPECIES_GROUP, schema.MODEL, schema.NAIVE, schema.QUANTITY, schema.ESTIMATE),
    *(schema.SE, schema.LOWER, schema.UPPER, schema.STATUS),
)

_INTRODUCTION = f"""# Data dictionary

The tables of format version {schema.FORMAT_VERSION}. [Using the results](results.md) says where
they are and how to read them. A table's key is in bold. What cannot be estimated keeps its row,
with a null and a status other than `ok`. In a quantity's name, `*` stands for any text.

## Columns that many tables share"""


def dictionary() -> str:
    parts = [_INTRODUCTION, _columns(_SHARED), "## The survey"]
    parts += [part for declared in catalog.SURVEY_TABLES for part in _described(declared)]
    parts += [*_described(catalog.stage_tables(registry.STAGES)[-1]), *_described(FINDINGS)]
    parts += [*_described(CHANGES), *_described(DIFFERENCES)]
    for name in registry.STAGES:
        parts.append(f"## Stage `{name}`")
        parts += [
            part
            for each in declared_tables(registry.load_method(name))
            for part in _described(each)
        ]
    for name in registry.STUDIES:
        parts.append(f"## Study method `{name}`")
        parts += [part for each in registry.load_method(name).tables for part in _described(each)]
    return page(*parts)


def _columns(columns: tuple[schema.Column, ...]) -> str:
    rows = [(f"`{column.name}`", column.type, column.description) for column in columns]
    return table(["Column", "Type", "Meaning"], rows)


def _described(declared: Table) -> Iterator[str]:
    yield f"### `{declared.name}`"
    yield declared.description
    names = (f"**{name}**" if name in declared.key else name for name in declared.column_names)
    yield f"Columns: {', '.join(names)}."
    if own := tuple(column for column in declared.columns if column not in _SHARED):
        yield _columns(own)
    quantities = {name: quantity.description for name, quantity in declared.quantities.items()}
    for heading, values in (("Quantity", quantities), ("Status", declared.status_meanings)):
        if rows := [(f"`{name}`", meaning) for name, meaning in values.items() if name != "ok"]:
            yield table([heading, "Meaning"], rows)
