"""The page "What changed", from the tables that `compare_with` adds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from pipeline_lib.report.blocks import Block, Bullets, Cell, DataTable, Page, Row, Section, Text
from pipeline_lib.report.estimates import estimate_cell, grouped
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import chance, count, rounded_change, series, span

TITLE = "What changed"
_MAX_NAMED = 15
_MAX_ROWS = 5000
_CALLS = {
    "increase": "increase",
    "decrease": "decrease",
    "differs": "a clear difference",
    "no_change": "little or no change",
    "cannot_tell": "cannot tell",
    "estimate": "no call",
}
_ON_LIST = {
    "joined": "Joined",
    "left": "Left",
    "new": "Not analysed before",
    "gone": "Not analysed",
}
_KINDS = {"data": "the data", "settings": "the settings", "version": "the versions of the software"}
_BY_CHANCE = (
    "A call flips when a limit passes zero, and a few more records can do that. So a changed call "
    "need not mean that the population changed course: read the estimates and their 95% intervals."
)


def changes_pages(results: Results) -> list[Page]:
    """The one page, if the config compares."""
    if not results.has("changes"):
        return []
    changes = results.rows("FROM changes ORDER BY region, area, species IS NOT NULL, name, title")
    watch_list = [row for row in changes if row["quantity"] == "watch_list"]
    findings = [row for row in changes if row["quantity"] != "watch_list"]
    differences = grouped(results.rows("FROM run_differences"), "kind")
    sections: dict[str, Sequence[Block]] = {
        "Which calls changed?": _calls(results, findings),
        "Who joined or left the watch list?": _watch_list(results, watch_list),
        "What cannot be compared?": _not_comparable(results, changes),
        "How do the two runs differ?": [_differences(*each) for each in differences.items()],
    }
    lead: list[Block] = [
        Text(f"These results are compared with those in {results.config['compare_with']}."),
        Bullets([*_in_brief(results, changes), _what_differs(list(differences))]),
    ]
    blocks = [Section(title, blocks) for title, blocks in sections.items() if blocks]
    return [Page("what changed", TITLE, blocks, first_screen=lead, listed_under=TITLE)]


def _in_brief(results: Results, changes: Sequence[Row]) -> list[str]:
    if not changes:
        return ["No call and no number changed."]
    kinds = Counter(row["change"] for row in changes)
    lines = []
    if called := [row for row in changes if row["change"] == "verdict"]:
        periods = Counter(_years(row, "after") for row in called)
        parts = series(f"{n:,} on {years}" for years, n in periods.most_common())
        split = f": {parts}" if all(periods) and len(periods) in (2, 3) else ""
        lines.append(f"{count(len(called), 'call')} changed{split}.")
    elif kinds["estimate"] or not kinds["not_comparable"]:
        among = " among those that can be compared" if kinds["not_comparable"] else ""
        lines.append(f"No call changed{among}.")
    for move in ("joined", "left"):
        if names := sorted({row["name"] for row in changes if row["change"] == move}):
            where = " somewhere" if len(results.region_names) > 1 else ""
            named = f": {series(names)}" if len(names) <= _MAX_NAMED else ""
            lines.append(f"{len(names):,} species {move} the watch list{where}{named}.")
    if n := kinds["not_comparable"]:
        lines.append(f"{count(n, 'result')} cannot be compared, so no change is claimed there.")
    if n := kinds["new"] + kinds["gone"]:
        lines.append(f"{count(n, 'result is', 'results are')} in only one of the two runs.")
    return lines


def _what_differs(kinds: Sequence[str]) -> str:
    differing = series(words for kind, words in _KINDS.items() if kind in kinds)
    same = series(words for kind, words in _KINDS.items() if kind not in kinds)
    if not (differing and same):
        return f"{(differing or same).capitalize()} {'differ' if differing else 'are the same'}."
    return f"{differing.capitalize()} differ, and {same} are the same."


def _calls(results: Results, findings: Sequence[Row]) -> list[Block]:
    by_change = grouped(findings, "change")
    tables = (
        ("Calls that changed", by_change.get("verdict"), _BY_CHANCE),
        ("The same call, with new numbers", by_change.get("estimate"), ""),
        ("Only in these results", by_change.get("new"), ""),
        ("Only in the earlier results", by_change.get("gone"), ""),
    )
    return [
        _side_by_side(results, title, rows, caption, folded=not caption)
        for title, rows, caption in tables
        if rows
    ]


def _watch_list(results: Results, rows: Sequence[Row]) -> list[Block]:
    moves = [row for move in _ON_LIST for row in rows if row["change"] == move]
    stayed = [row for row in rows if row["change"] == "estimate"]
    caption = (
        "A species is on the list while such a loss is more likely than not. One near even odds "
        "comes and goes, and a species also leaves when an old fall passes out of the period."
    )
    tables = (("Joined or left", moves, caption), ("On the list in both", stayed, ""))
    return [
        _side_by_side(results, title, own, text, folded=not text)
        for title, own, text in tables
        if own
    ]


def _not_comparable(results: Results, changes: Sequence[Row]) -> list[Block]:
    rows = [row for row in changes if row["change"] == "not_comparable"]
    blocks: list[Block] = []
    for reason, own in grouped(rows, "note").items():
        title = f"{count(len(own), 'result')}, side by side"
        blocks += [Text(reason), _side_by_side(results, title, own, "", folded=True)]
    remedy = (
        "To compare like with like, run the earlier records with this version and these settings, "
        "and compare with those results."
    )
    return [*blocks, Text(remedy)] if blocks else []


def _side_by_side(
    results: Results, title: str, changes: Sequence[Row], caption: str, folded: bool
) -> DataTable:
    rows = [_shown(results, row) for row in changes[:_MAX_ROWS]]
    if len(changes) > _MAX_ROWS:
        caption += f" These are the first {_MAX_ROWS:,}; changes.parquet has them all."
    headings = {
        "name": "About",
        "where": "Where",
        "move": "Change",
        "title": "Finding",
        "years_before": "Years before",
        "before": "Before",
        "years_after": "Years now",
        "after": "Now",
        "note": "Note",
    }
    columns = {name: text for name, text in headings.items() if any(row[name] for row in rows)}
    if "name" in columns and len({row["title"] for row in rows}) == 1:
        caption = f"{rows[0]['title']}. {caption}"
        del columns["title"]
    return DataTable(title, columns, rows, caption.strip(), folded)


def _shown(results: Results, row: Row) -> Row:
    regions = results.region_names if results.has("regions") else {}
    region = regions.get(row["region"], row["region"]) if len(regions) > 1 else None
    is_watched = row["quantity"] == "watch_list"
    unit = f" ({row['unit']})" if row["unit"] not in (None, "share") else ""
    shown = {
        "name": row["name"] or row["study"] or "",
        "where": ", ".join(filter(None, [region, row["area"]])),
        "move": _ON_LIST.get(row["change"]) if is_watched else None,
        "title": row["title"] + unit,
        "note": None if row["change"] == "not_comparable" else row["note"],
    }
    for side in ("before", "after"):
        shown[f"years_{side}"] = _years(row, side)
        shown[side] = _cell(row, side) if row[f"verdict_{side}"] else None
    return shown


def _years(row: Row, side: str) -> str | None:
    first, last = row[f"year_from_{side}"], row[f"year_to_{side}"]
    return span(first or last, last) if last else None


def _cell(row: Row, side: str) -> Cell:
    estimate, verdict = row[side], row[f"verdict_{side}"]
    if row["quantity"] == "watch_list" and estimate is not None:
        is_near = verdict == "not_listed" and chance(estimate) == "50%"
        return Cell("just under 50%" if is_near else chance(estimate), estimate)
    is_called = {row["verdict_before"], row["verdict_after"]} - {None, "estimate"}
    label = _CALLS[verdict] if is_called else ""
    numbers = {"estimate": estimate} | {end: row[f"{end}_{side}"] for end in ("lower", "upper")}
    cell = estimate_cell(numbers, label, as_percent=row["unit"] == "share")
    if label and (row["unit"] or "").startswith("%") and None not in numbers.values():
        # Rounded so that the limits as printed give the label.
        limits = "{} ({} to {})".format(*rounded_change(numbers)).replace("%", "")
        return replace(cell, text=f"{limits}, {label}")
    return replace(cell, text=cell.text.replace(" (no interval)", ""))


def _differences(kind: str, rows: Sequence[Row]) -> DataTable:
    columns = {"item": "What", "before": "Before", "after": "Now"}
    return DataTable(_KINDS[kind].capitalize(), columns, rows, folded=len(rows) > 12)
