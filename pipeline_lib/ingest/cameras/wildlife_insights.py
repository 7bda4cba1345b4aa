"""What an export of Wildlife Insights means by its tables and columns."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from pipeline_lib.ingest.adapters.frames import first_few, frame_of, texts
from pipeline_lib.ingest.cameras.columns import Table
from pipeline_lib.ingest.sheets.sheet import Sheet
from pipeline_lib.ingest.tidy.ledger import Ledger

_RANKS = ("genus", "family", "order", "class")
_NO_TAXON = ("no cv result", "unknown", "blank")
_FREE_TEXT = (
    *("project_id", "deployment_id", "camera_id", "camera_name", "height_other", "remarks"),
    *("orientation_other", "bait_description", "plot_treatment", "plot_treatment_description"),
    *("subproject_name", "subproject_design", "event_name", "event_description", "event_type"),
    *("feature_type_methodology", "recorded_by"),
)


def is_records(sheet: Sheet) -> bool:
    """Its `location` is the address of a picture, and its `species` the second word of a name."""
    is_named = all(map(sheet.has, ("deployment_id", "genus", "species")))
    return is_named and any(map(sheet.has, ("wi_taxon_id", "location", "image_id", "sequence_id")))


def as_records(table: Table) -> Table:
    sheet = table.sheet
    ranks = pd.DataFrame({rank: texts(sheet, rank) for rank in ("species", *_RANKS)})
    ranks = ranks.apply(lambda names: names.mask(names.str.casefold().isin(_NO_TAXON)))
    lowest = ranks[list(_RANKS)].bfill(axis=1)["genus"].astype("str")
    is_epithet = ranks["genus"].notna() & ~ranks["species"].str.match(r"[A-Z]\w* ")
    names = ranks["species"].mask(is_epithet, ranks["genus"] + " " + ranks["species"])
    names = names.fillna(lowest + " sp.").mask(texts(sheet, "is_blank").isin(["1", "true"]))
    read = filter(None, map(sheet.find, ("species", *_RANKS, "is_blank")))
    table = table.with_parts({"species": names}, dict.fromkeys(read, "species"))

    # The computer's score stays in a row after a person has named the animal.
    if (score := sheet.find("cv_confidence")) and not table.is_unused(score):
        by = texts(sheet, "identified_by").fillna("computer vision").str.casefold()
        scores = texts(sheet, score).where(by == "computer vision")
        read = filter(None, (score, sheet.find("identified_by")))
        table = table.with_parts({"confidence": scores}, dict.fromkeys(read, "confidence"))
    own = {"site": sheet.require("deployment_id"), "time": sheet.find("start_time", "timestamp")}
    return replace(table, settled={**table.settled, **{k: v for k, v in own.items() if v}})


def once_each(lists: Sequence[Table], ledger: Ledger) -> list[Table]:
    """A project that names its animals by sequence also lists the pictures of each."""
    sheets = [table.sheet for table in lists]
    by_sequence = [s for s in sheets if s.has("sequence_id") and s.has("start_time")]
    named = {name for sheet in by_sequence for name in texts(sheet, "sequence_id").dropna()}
    kept = []
    for table in lists:
        sheet = table.sheet
        repeated = texts(sheet, "sequence_id").isin(named).to_numpy() & (sheet not in by_sequence)
        if repeated.any():
            detail = f"{repeated.sum():,} pictures repeat the animals of their sequences."
            ledger.remark(sheet.file, "skipped", "pictures_of_sequences", detail)
        if not repeated.all():
            kept.append(replace(table, sheet=sheet.select(~repeated)) if repeated.any() else table)
    return kept


def as_deployments(table: Table, ledger: Ledger) -> Table:
    sheet = table.sheet
    options = sheet.options.model_copy(
        update={"text_columns": [*sheet.options.text_columns, *_FREE_TEXT]}
    )
    table = replace(table, sheet=replace(sheet, options=options))
    state = texts(sheet, "camera_functioning").dropna()
    failed = state[~state.str.casefold().isin(["camera functioning", "functioning"])]
    detail = (
        f"These cameras were found to have failed: {first_few(failed)}. Unless the deployment ends "
        "on the day of the failure, it gives false zeros; `failures` lists lost days."
    )
    ledger.note(frame_of(sheet, {}).loc[failed.index], "doubted", "camera_failed", detail)

    # Each project names its own places, so one name may be two of them.
    site, project = table.texts("site"), texts(sheet, "project_id")
    position = texts(sheet, "latitude") + texts(sheet, "longitude")
    is_two = (project.groupby(site).transform("nunique") > 1) & (
        position.groupby(site).transform("nunique") > 1
    )
    if not is_two.any():
        return table
    sources = {table.require("site"): "site", sheet.require("project_id"): "site"}
    return table.with_parts({"site": site.mask(is_two, site + " (" + project + ")")}, sources)


def credit(others: Sequence[Table]) -> str | None:
    """The citations in projects.csv."""
    cited = (texts(table.sheet, "data_citation").dropna() for table in others)
    return " ".join(dict.fromkeys(text for each in cited for text in each)) or None
