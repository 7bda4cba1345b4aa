"""The data dictionary, from the declarations that publishing checks."""

from collections.abc import Iterable, Iterator

from pipeline_lib.methods.frame import catalog, registry
from pipeline_lib.methods.frame.changes.tables import CHANGES, DIFFERENCES
from pipeline_lib.methods.frame.findings import FINDINGS
from pipeline_lib.methods.frame.flags import declared_tables
from pipeline_lib.warehouse import schema
from pipeline_lib.warehouse.schema import Table
from scripts.docs.markdown import Row, SaidOnce, page, table

_SHARED = (
    *(schema.REGION, schema.SITE, schema.YEAR, schema.YEAR_FROM, schema.YEAR_TO, schema.SPECIES),
    *(schema.SPECIES_GROUP, schema.MODEL, schema.NAIVE, schema.QUANTITY, schema.ESTIMATE),
    *(schema.SE, schema.LOWER, schema.UPPER, schema.STATUS),
)

_INTRODUCTION = f"""# Data dictionary

The tables of format version {schema.FORMAT_VERSION}. [Using the results](results.md) says where
they are and how to read them. A table's key is in bold. What cannot be estimated keeps its row,
with a null and a status other than `ok`. In a quantity's name, `*` stands for any text. A column,
quantity or status is explained where it first appears, and later tables link to that place.

## Columns that many tables share"""


_COLUMN_HEADINGS = ("Column", "Type", "Meaning")


def dictionary() -> str:
    entries = _Entries()
    parts = [_INTRODUCTION, table(_COLUMN_HEADINGS, _column_rows(_SHARED))]
    of_all_stages = (catalog.stage_tables(registry.STAGES)[-1], FINDINGS, CHANGES, DIFFERENCES)
    parts += ["## The survey", *entries.of(catalog.SURVEY_TABLES)]
    parts += ["## Summaries, findings and changes", *entries.of(of_all_stages)]
    for name in registry.STAGES:
        parts += [f"## Stage `{name}`", *entries.of(declared_tables(registry.load_method(name)))]
    for name in registry.STUDIES:
        tables = registry.load_method(name).tables
        parts += [f"## Study method `{name}`", *entries.of(tables, f" of `{name}`")]
    return page(*parts)


def _column_rows(columns: Iterable[schema.Column]) -> list[Row]:
    return [(f"`{column.name}`", column.type, column.description) for column in columns]


class _Entries:
    def __init__(self) -> None:
        self._columns = SaidOnce("meanings", _COLUMN_HEADINGS)
        self._quantities = SaidOnce("quantities", ("Quantity", "Meaning"))
        self._statuses = SaidOnce("statuses", ("Status", "Meaning"))

    def of(self, tables: Iterable[Table], owner: str = "") -> Iterator[str]:
        for declared in tables:
            heading = f"`{declared.name}`{owner}"
            yield f"### {heading}"
            yield declared.description
            names = (f"**{n}**" if n in declared.key else n for n in declared.column_names)
            yield f"Columns: {', '.join(names)}."
            own = _column_rows(column for column in declared.columns if column not in _SHARED)
            yield from self._columns.table(heading, own)
            quantities = [(f"`{n}`", each.description) for n, each in declared.quantities.items()]
            yield from self._quantities.table(heading, quantities)
            statuses = [(f"`{n}`", s) for n, s in declared.status_meanings.items() if n != "ok"]
            yield from self._statuses.table(heading, statuses)
