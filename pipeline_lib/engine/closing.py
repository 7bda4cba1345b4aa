"""What a run says when it ends: its main findings, its caveats and where the results are."""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from pipeline_lib import layout
from pipeline_lib.methods.frame.registry import load_topic
from pipeline_lib.report.html import SUMMARY, file_name
from pipeline_lib.report.pictures import NOT_DRAWN
from pipeline_lib.report.sentences import Speaker
from pipeline_lib.report.wording import regions_in_brief
from pipeline_lib.warehouse import parquet

Row = dict[str, Any]

MAX_FINDINGS = 6
MAX_CAVEATS = 3
_WIDTH = 100
_VERDICTS = {
    "decrease": "down",
    "increase": "up",
    "differs": "differs",
    "no_change": "little change",
    "cannot_tell": "cannot tell",
}


def account() -> str:
    """Of a run that succeeded. A user's target may have needed no results at all."""
    if not layout.receipt("publish").exists():
        return ""
    provenance = json.loads(layout.PROVENANCE.read_bytes())
    stages = sorted(provenance["config"]["stages"], key=lambda stage: load_topic(stage).rank)
    findings = main_findings(_rows("findings"), stages, provenance)
    has_observers = provenance["about"].get("has_observers", True)
    paragraphs = (findings, _caveats(has_observers), _charts_left_out(), _whereabouts())
    return "\n\n".join(filter(None, map("\n".join, paragraphs)))


def _rows(table: str) -> list[Row]:
    path = layout.TABLES / f"{table}.parquet"
    return parquet.read(path).to_pylist() if path.exists() else []


def main_findings(findings: Sequence[Row], stages: Sequence[str], provenance: Row) -> list[str]:
    """A few lines, however many regions there are. `stages` come in the report's order."""
    main = [row for row in findings if row["main"]]
    one_region = len({row["region"] for row in main} - {None}) <= 1
    by_method = []
    for stage in stages:
        rows = [row for row in main if row["stage"] == stage and not row["study"]]
        overall = [row for row in rows if one_region or row["region"] is None]
        by_method.append([row["text"] for row in overall] or list(_tallies(rows)))
    for study in provenance["config"]["studies"]:
        mark = " (simulated data)" if study in provenance["simulated_studies"] else ""
        by_method.append([f"{study}{mark}: {r['text']}" for r in main if r["study"] == study])
    # Each method's first finding comes before any method's second.
    ranked = sorted((rank, i) for i, texts in enumerate(by_method) for rank in range(len(texts)))
    shown = [by_method[i][rank] for rank, i in sorted(ranked[:MAX_FINDINGS], key=lambda r: r[::-1])]
    if not shown:
        return []
    heading = f"Main findings{' (simulated data)' if provenance['simulated'] else ''}:"
    more = ["The table findings has more."] if len(ranked) > len(shown) else []
    speaker = Speaker(map(load_topic, stages))
    return [heading, *(_bullet(speaker.text({"text": t})) for t in dict.fromkeys(shown)), *more]


def _tallies(rows: Sequence[Row]) -> Iterator[str]:
    """For findings that each region has and all together have not: how the regions fall."""
    alike: dict[tuple[object, ...], list[Row]] = {}
    for row in rows:
        alike.setdefault((row["quantity"], row["species_group"], row["species"]), []).append(row)
    for found in sorted(alike.values(), key=len, reverse=True):
        verdicts = Counter(row["verdict"] for row in found)
        parts = [f"{words} in {verdicts[v]}" for v, words in _VERDICTS.items() if verdicts[v]]
        values = [row["estimate"] for row in found if row["estimate"] is not None]
        if verdicts["estimate"] and values:
            parts = [f"from {min(values):.3g} to {max(values):.3g} ({found[0]['unit']})"]
        regions = sorted({row["region"] for row in found})
        yield f"{found[0]['title']} {regions_in_brief(regions)}: {', '.join(parts)}."


def _bullet(text: str) -> str:
    printable = "".join(sign if sign.isprintable() else " " for sign in text)
    return textwrap.fill(printable, _WIDTH, initial_indent="- ", subsequent_indent="  ")


def _caveats(has_observers: bool) -> Iterator[str]:
    """A setting that could not be applied may leave a table empty, so the terminal says so too."""
    rows = [r for r in _rows("data_quality") if has_observers or r["reason"] != "no_observer"]
    unapplied: dict[str, set[str]] = {}
    for row in (row for row in rows if row["action"] == "not_applied"):
        unapplied.setdefault(row["detail"], set()).add(row["region"])
    for detail, regions in list(unapplied.items())[:MAX_CAVEATS]:
        codes = sorted(regions - {None, "all"})
        yield f"Not applied{f' {regions_in_brief(codes)}' if codes else ''}: {detail}"
    if rows:
        yield "The table data_quality lists what was dropped or doubted."


def _charts_left_out() -> Iterator[str]:
    summary = layout.REPORT / file_name(SUMMARY)
    if summary.is_file() and NOT_DRAWN in summary.read_text(encoding="utf-8"):
        yield textwrap.fill(
            f"{summary} lacks its charts, because their renderer could not start. The usual cause "
            "is a limit on virtual memory (ulimit -v). The other pages have theirs. To add them, "
            "run `detectflow run --forcerun report` where there is no such limit.",
            _WIDTH,
        )


def _whereabouts() -> list[str]:
    places = {"Tables": layout.TABLES, "Studies": layout.STUDIES, "Database": layout.DATABASE}
    places["Workbook"] = layout.WORKBOOK
    if layout.receipt("report").exists():
        places["Report"] = layout.REPORT / "index.html"
    return [f"{name + ':':<10}{path}" for name, path in places.items() if path.exists()]


def failures() -> list[str]:
    """What the failed jobs of this run said."""
    files = sorted(layout.FAILURES.glob("*.txt"))
    return sorted({file.read_text(encoding="utf-8").strip() for file in files})
