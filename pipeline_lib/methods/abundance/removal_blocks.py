"""The table of each site's number, by removal with `numbers: by_site`."""

from collections.abc import Sequence

from pipeline_lib.methods.family import blocks as family
from pipeline_lib.report.blocks import Block, Cell, Row
from pipeline_lib.report.estimates import estimate_cell

MAX_SITES = 500
CLASSICAL = {"zippin": "Zippin", "carle_strub": "Carle-Strub"}


def number_cell(row: Row) -> Cell:
    """In whole animals, so that no rounding takes a limit below the catch."""
    estimate, lower, upper = (
        None if row[name] is None else round(row[name]) for name in ("estimate", "lower", "upper")
    )
    if estimate is None:
        return Cell(f"at least {lower:,}" if lower else "–", tone="faint")
    text = f"{estimate:,} ({lower or 0:,} to {'no limit' if upper is None else f'{upper:,}'})"
    return Cell(text, row["estimate"], "", row["lower"], row["upper"])


def sites_table(sites: Sequence[Row], estimators: Sequence[Row], site_word: str) -> Block:
    """Of one model, from its rows of `abundance_sites` and `abundance_removal`."""
    known = {(r["region"], r["site"], r["estimator"], r["quantity"]): r for r in estimators}
    rows = []
    for site in sorted(sites, key=lambda row: -row["counted"])[:MAX_SITES]:
        place = site["region"], site["site"]
        detection = known.get((*place, "shrunk", "detection"))
        row = {**site, "counted": round(site["counted"]), "number": number_cell(site)}
        row["detection"] = detection and estimate_cell(detection)
        for name in CLASSICAL:
            value = known.get((*place, name, "number"), {}).get("estimate")
            row[name] = value and round(value)
        rows.append(row)
    columns = {"site": site_word.capitalize(), "counted": "Caught"}
    columns |= {"number": "There (95% interval)", "detection": "Share caught in a pass"}
    caption = (
        "Zippin's and Carle and Strub's numbers take each site alone. They are here for comparison "
        "with earlier reports, and tend to be low where the catch is small."
    )
    if len(sites) > MAX_SITES:
        caption += f" These are the {MAX_SITES} largest catches."
    return family.table(
        f"Animals at each {site_word}", columns | CLASSICAL | {"status": "Status"}, rows, caption
    )
