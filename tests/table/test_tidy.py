"""The entry for other formats, and the ledger that every read must balance."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.model import FileRead, Note, Request
from pipeline_lib.ingest.sheets.reader import read_bytes
from pipeline_lib.ingest.table.sniff.source import as_covariates
from pipeline_lib.ingest.tidy import survey
from pipeline_lib.ingest.tidy.entry import UNCOUNTED, Tidy, read_tidy
from pipeline_lib.ingest.tidy.ledger import BrokenLedgerError

VISITS = pd.DataFrame(
    {
        "file": "cameras",
        "row": [2, 2, 2, 3, 3],
        "site": ["A", "A", "A", "B", "B"],
        "visit": [1, 2, 30, 1, 2],
        "date": pd.to_datetime(["2024-05-01", "2024-05-08", "2024-11-20"] * 2)[:5],
        "visit_name": list("abcde"),
        "surveyed": [True, True, True, True, False],
        "Effort": [7, 7, 2, 7, 0],
        "latitude": [50.5] * 3 + [51.0] * 2,
    }
)
RECORDS = pd.DataFrame(
    {
        "file": "photos",
        "row": [2, 3, 4, 5],
        "site": "A",
        "visit": [1, 1, 2, 30],
        "species": ["Fox", "fox", "Fox", "Hare"],
        "count": [2, 3, 0, UNCOUNTED],
    }
)


def read(rows=4, records=RECORDS, **keys):
    tidy = Tidy(records, VISITS, [FileRead("photos", "records", rows=rows)], **keys)
    reading = read_tidy(tidy, Request("all", "all", duckdb.default_connection(), Path()))
    return reading, reading.regions[0].load().tables


def test_tidy_frames_become_a_survey():
    sites = as_covariates(read_bytes(b"site,forest\na,1\nB,2\n", "sites.csv"))
    names = pd.DataFrame({"file": "taxa", "row": [1], "species": "Fox", "common_name": "Red fox"})
    reading, tables = read(covariates=[sites, names], credit="Us")
    assert tables["surveys"]["units"].to_pylist() == ["11" + "." * 27 + "1", "1" + "." * 29]
    assert tables["surveys"]["year"].to_pylist() == [2024, 2024]
    assert tables["visits"]["effort"].to_pylist() == [7, 7, 2, 7]
    assert tables["visits"]["visit_name"].to_pylist() == list("abcd")
    assert tables["sites"]["latitude"].to_pylist() == [50.5, 51]
    assert tables["sites"]["forest"].to_pylist() == [1, 2]
    assert tables["species"]["common_name"].to_pylist() == ["Red fox", None]
    assert tables["detections"]["count"].to_pylist() == [5, None]
    assert tables["detections"]["uncounted_units"].to_pylist() == [None, [30]]
    assert reading.credit == "Us"


def test_repeats_may_be_the_same_animals():
    assert read(repeats="largest")[1]["detections"]["count"][0].as_py() == 3


def test_no_records_is_an_error_that_says_what_was_dropped():
    dropped = Note("photos", "dropped", "blank", 4, "No animal in the photo.")
    with pytest.raises(InputError, match="No animal"):
        read(records=RECORDS[:0], notes=[dropped])


def test_a_row_that_is_neither_used_nor_reported_breaks_the_ledger():
    with pytest.raises(BrokenLedgerError, match="2 rows of photos"):
        read(rows=6)
    read(rows=6, notes=[Note("photos", "dropped", "blank", 2, "No animal.")])


def test_a_find_that_is_lost_on_the_way_breaks_the_ledger(monkeypatch):
    build = survey.survey_tables

    def losing_finds(units, records, *others):
        return build(units, records.assign(count=np.zeros(len(records))), *others)

    monkeypatch.setattr(survey, "survey_tables", losing_finds)
    with pytest.raises(BrokenLedgerError, match="2 finds, the histories 0"):
        read()
