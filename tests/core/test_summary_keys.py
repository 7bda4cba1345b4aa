"""`region_summary` averages over sites, and over nothing else."""

import pytest

from pipeline_lib.methods.frame.summary import summarise
from pipeline_lib.survey.model import Region
from pipeline_lib.warehouse.checks import conform
from pipeline_lib.warehouse.schema import REGION, SITE, SPECIES, YEAR, Column, estimates_table

KEYS = {
    "q": (Column("q", "integer", "An order."), [0, 1, 2]),
    "species": (SPECIES, ["wren", "jay", "owl"]),
    "level": (Column("level", "number", "A coverage."), [0.9, 0.95, None]),
}


def table_keyed_by(name):
    """Two sites by three values of the key; the means over the sites are 1, 11 and 21."""
    column, values = KEYS[name]
    keys = (REGION, SITE, YEAR, column)
    table = estimates_table(f"by_{name}", "A table.", keys, {"x": "X."}, {}, summarised=True)
    rows = [
        {"site": site, "year": 1, name: value, "quantity": "x", "estimate": 10 * i + 2 * j}
        | {"status": "ok"}
        for i, value in enumerate(values)
        for j, site in enumerate("AB")
    ]
    return table, conform(table, rows, "XX")


@pytest.mark.parametrize("names", [["q"], ["species"], ["level"], list(KEYS)])
def test_every_key_but_the_site_is_kept_apart(names):
    tables = [table_keyed_by(name) for name in names]
    region = Region("XX", {table.name: rows for table, rows in tables})
    summary = summarise(region, [table for table, _ in tables]).to_pylist()
    assert [row["n_sites"] for row in summary] == [2] * 3 * len(names)
    for name in names:
        means = {row[name]: row["estimate"] for row in summary if row["stage"] == f"by_{name}"}
        assert means == dict(zip(KEYS[name][1], [1, 11, 21], strict=True))
