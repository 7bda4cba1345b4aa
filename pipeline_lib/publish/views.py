"""Wide views for charts: a column per quantity, with labels, names and coordinates joined in."""

from collections.abc import Iterable, Sequence

from pipeline_lib.warehouse.database import identifier, literal
from pipeline_lib.warehouse.schema import REGION_SUMMARY, Table

_MEASURES = {
    "estimate": "",
    "se": "_se",
    "lower": "_lower",
    "upper": "_upper",
    "naive": "_naive",
    "status": "_status",
    "n_sites": "_n_sites",
}
_LOOKUPS = (
    ("regions", ("region",), ("region_name",)),
    ("sites", ("region", "site"), ("site_name", "latitude", "longitude")),
    ("species", ("species",), ("common_name", "scientific_name")),
)


def wide_views(tables: Iterable[Table]) -> dict[str, str]:
    """The SQL of `NAME_wide` for each table of estimates, and `NAME_by_region` for its means."""
    views = {}
    by_name = {table.name: table for table in tables}
    for table in by_name.values():
        quantities = [name for name in table.quantities if "*" not in name]
        if not quantities or "quantity" not in table.key:
            continue
        keys = [name for name in table.key if name != "quantity"]
        views[f"{table.name}_wide"] = _wide(table, keys, quantities, "true")
        if table.summarised:
            summary, keys = by_name[REGION_SUMMARY], table.summary_keys
            of_table = f"stage = {literal(table.name)}"
            views[f"{table.name}_by_region"] = _wide(summary, keys, quantities, of_table)
    return views


def _wide(table: Table, keys: Sequence[str], quantities: Sequence[str], condition: str) -> str:
    """The table's further columns come last, so that the others keep their places."""
    measures = {
        quantity + suffix: _of_quantity(measure, quantity)
        for quantity in quantities
        for measure, suffix in _MEASURES.items()
        if measure in table.column_names
    }
    further = _further_columns(table, quantities)
    lookups = [lookup for lookup in _LOOKUPS if set(lookup[1]) <= set(keys)]
    shown = [
        *(f"wide.{identifier(name)}" for name in (*keys, *measures)),
        *(f"{name}.{column}" for name, _, columns in lookups for column in columns),
        *(f"wide.{identifier(name)}" for name in further if name not in measures),
    ]
    grouping = ", ".join(map(identifier, keys))
    values = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in (further | measures).items())
    joins = "".join(
        f" LEFT JOIN {name} ON " + " AND ".join(f"{name}.{key} = wide.{key}" for key in on)
        for name, on, _ in lookups
    )
    return (
        f"SELECT {', '.join(shown)} FROM (SELECT {grouping}, {values} "
        f"FROM {identifier(table.name)} WHERE {condition} GROUP BY {grouping}) AS wide{joins}"
    )


def _further_columns(table: Table, quantities: Sequence[str]) -> dict[str, str]:
    """The SQL of each column that is neither a key nor a measure, as `Column.wide` has it."""
    position = f"list_position([{', '.join(map(literal, quantities))}], quantity)"
    further = {}
    for column in table.columns:
        if column.name in table.key or column.name in _MEASURES:
            continue
        wide = column.wide if len(quantities) > 1 else "once"
        if wide != "each":
            further[column.name] = f"arg_min_null({identifier(column.name)}, {position})"
        if wide != "once":
            further |= {f"{q}_{column.name}": _of_quantity(column.name, q) for q in quantities}
    return further


def _of_quantity(column: str, quantity: str) -> str:
    return f"max(CASE WHEN quantity = {literal(quantity)} THEN {identifier(column)} END)"
