"""What was dropped or is doubtful, and what each status means."""

from collections.abc import Iterable, Mapping
from typing import Any

from pipeline_lib.report.blocks import Block, DataTable, Row, Text
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, in_words, regions_in_brief
from pipeline_lib.warehouse.database import identifier

_ACTIONS = {
    "dropped": "Dropped",
    "merged": "Merged",
    "doubted": "Kept, but doubtful",
    "skipped": "File skipped",
    "not_applied": "Not applied",
}
_SEVERITIES = {"remark": "Usable", "warning": "Warning", "failure": "No estimate"}


def data_quality(results: Results, region: str | None = None) -> list[Block]:
    """A region's notes, or those of all regions added up by kind."""
    notes = results.has("data_quality") and results.rows(
        """
        SELECT action, sum("rows") AS "rows", count(*) AS cases,
               first(detail ORDER BY "rows" DESC NULLS LAST, region, file, detail) AS detail,
               first(file ORDER BY "rows" DESC NULLS LAST, region, file, detail) AS file,
               list(DISTINCT region ORDER BY region) FILTER (region IS NOT NULL) AS regions
        FROM data_quality WHERE ($1 IS NULL OR region = $1 OR region IS NULL)
            AND (reason != 'no_observer' OR $2)
        GROUP BY action, reason
        ORDER BY action != 'not_applied', action != 'dropped', action, reason
        """,
        region,
        results.about.has_observers,
    )
    if not notes:
        return [Text("No record was dropped or doubted.")]
    dropped = sum(note["rows"] or 0 for note in notes if note["action"] == "dropped")
    unapplied = [note["detail"] for note in notes if note["action"] == "not_applied"]
    for note in notes:
        note["action"] = _ACTIONS[note["action"]]
        if (note["file"] or "").startswith("the stage "):
            note["file"] = in_words(note["file"])
        codes = note.pop("regions") or []
        if codes and not region and len(results.region_names) > 1:
            note["file"] += f" ({regions_in_brief(codes)})"
        if (others := note.pop("cases") - 1) > 0:
            note["detail"] += f" With {count(others, 'similar note')}."
    columns = {"action": "What was done", "rows": "Rows", "detail": "Why", "file": "Where"}
    text = f"{count(dropped, 'row')}, for the reasons in the table below."
    return [
        *([Text(text, "Dropped", in_brief=False)] if dropped else []),
        *(Text(detail, "Not applied", in_brief=False) for detail in unapplied),
        DataTable("What was dropped or is doubtful, and why", columns, notes, folded=True),
    ]


def statuses(results: Results, fields: Mapping[str, Row], region: str | None = None) -> list[Block]:
    """Counts and explains the statuses other than `ok`. `fields` is from `status_fields`."""
    rows = []
    for table, field in fields.items():
        if region and not field["by_region"]:
            continue
        source = identifier(table) + (" WHERE region = ?" if region else "")
        counts = results.rows(
            f"SELECT status, count(*) AS n FROM {source} GROUP BY ALL ORDER BY n DESC, status",
            *filter(None, [region]),
        )
        total = sum(row["n"] for row in counts)
        rows += [
            {
                "table": in_words(table).capitalize(),
                "status": in_words(row["status"]).capitalize(),
                "share": f"{row['n']:,}\N{NO-BREAK SPACE}of\N{NO-BREAK SPACE}{total:,}",
                "severity": _SEVERITIES[field.get("severities", {}).get(row["status"], "warning")],
                "meaning": field.get("values", {}).get(row["status"], ""),
            }
            for row in counts
            if row["status"] != "ok"
        ]
    columns = {"status": "Status", "severity": "Kind", "meaning": "Meaning"}
    columns |= {"table": "Results", "share": "Rows"}
    title = "Estimates that are missing or carry a warning, and why"
    return [DataTable(title, columns, rows, folded=True)] if rows else []


def status_fields(
    package: Mapping[str, Any], folder: str, tables: Iterable[str] | None = None
) -> dict[str, Row]:
    """From datapackage.json: by table of a folder of `results`, how it describes `status`."""
    found = {}
    for resource in package["resources"]:
        place, _, file = resource["path"].rpartition("/")
        table = file.removesuffix(".parquet")
        fields = {field["name"]: field for field in resource["schema"]["fields"]}
        if place == folder and (tables is None or table in tables) and "status" in fields:
            found[table] = fields["status"] | {"by_region": "region" in fields}
    return found
