"""What all formats share: the names of taxa, times of day, New Year, and xls formulas."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlwt

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.new_year import quiet_month, seasons_of
from pipeline_lib.ingest.sheets.clock import times_of_day
from pipeline_lib.ingest.sheets.reader import read_bytes
from pipeline_lib.ingest.taxon_names import canonical_name, full_names, is_person
from scripts.table_samples import as_xls


def test_an_epithet_is_joined_to_its_genus():
    species = pd.Series(["americanus", "Lepus americanus", "LEAM", None, "sp."])
    names = full_names(pd.Series(["Lepus"] * 5), species).tolist()
    assert names == ["Lepus americanus", "Lepus americanus", "LEAM", "Lepus sp.", "Lepus sp."]


def test_people():
    names = ["Homo sapiens", "Human-Hunter", "human vocal", "Human botfly", "Homoptera", None]
    assert is_person(pd.Series(names)).tolist() == [True] * 3 + [False] * 3


@pytest.mark.parametrize("name", ["Sitta europaea L., 1758", "Sitta (Sitta) europaea (de Bont)"])
def test_authors_are_set_aside(name):
    assert canonical_name(name) == "sitta europaea"


def test_times_of_day():
    values = pa.array(["5:30", "2024-05-01T17:30:15Z", "1 May 2024 12:05 am", "dawn", None])
    assert times_of_day(values).to_pylist() == ["05:30", "17:30:15", "00:05", None, None]


@pytest.mark.parametrize(
    ("months", "start"), [([4, 6, 16], 1), ([10, 11, 13], 3), (range(0, 30, 2), None)]
)
def test_a_year_starts_between_the_seasons(months, start):
    days = np.datetime64("2020-01") + np.array(months)
    assert quiet_month(*seasons_of(days)) == start


def test_an_xls_formula_that_was_never_computed():
    def read(formula):
        return read_bytes(as_xls([["site", "n"], ["A", 1], ["B", xlwt.Formula(formula)]]), "a.xls")

    with pytest.raises(InputError, match="row 3: the formula in column B has never been computed"):
        read("B2+1")
    assert read('IF(B2>0,"",1)').blank("n").tolist() == [False, True]
