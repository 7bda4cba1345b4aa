"""MARK's and PRESENCE's files."""

import numpy as np
import pytest

from pipeline_lib.errors import InputError
from tests.bbs.bbs_files import put
from tests.formats.reading import Read, asked, sample


def inp(folder, text, **keys):
    return Read("mark", put(folder, {"wren.inp": text}), **keys)


def test_groups_frequencies_names_and_covariates(tmp_path):
    read = sample("mark", tmp_path, visits_per_season=2, first_year=2020, species="Wren")
    assert len(read.sites) == 5
    assert sorted(read.sites[["group", "height"]].itertuples(index=False, name=None)) == [
        ("dry", 7),
        ("dry", 12.5),
        ("wet", -3),
        ("wet", -3),
        ("wet", 7),
    ]
    assert (read.found["oak", 2020, "Wren"], read.found["ash (2)", 2021, "Wren"]) == ("01", ".0")
    assert read.by_site("wind")["oak"] == [1, 2, 3, 4]


def test_comments_may_span_lines_and_hold_semicolons(tmp_path):
    read = inp(tmp_path, "/* a;\n111 5; */ 001\n 2; 010 0;\n100 1; /* last */")
    assert list(read.found.values()) == ["001", "001", "100"]


@pytest.mark.parametrize(
    ("text", "keys", "n_sites"),
    [
        ("01 1 0.5;\n11 2 3;", {}, 3),
        ("/* groups=2 */\n01 1 5;\n11 2 3;", {}, 11),
        ("01 1 5;\n11 2 3;", {"group_columns": 1}, 3),
        ("01 1 5;\n11 2 3;", {"group_columns": 2}, 11),
        ("01 1 5;\n11 2 3;", {"covariate_names": "site"}, 3),
    ],
)
def test_the_number_of_groups(tmp_path, text, keys, n_sites):
    assert len(inp(tmp_path, text, **keys).sites) == n_sites


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("01 1 5;\n11 2 3;", None, "`group_columns: 1`.*`group_columns: 2`"),
        ("011 1;\n11 1;", 2, "2 visits"),
        ("011 1;\n0A1 1;", 2, "digits and dots"),
        ("011 1;\n010 -1;", 2, "negative"),
        ("011 1;\n010 1.5;", 2, "no whole number"),
        ("011 1;\n010 1\n100 1;", 2, "3 numbers after"),
        ("011 1;\n010 1", 2, "semicolon"),
        ("011 1;\n/* open\n010 1;", 2, "never closes"),
        ("011 1;\n021 1;", 2, "above_one: detected"),
        ("011 9999999999;", None, "limit"),
        ("011 0;", None, "no site"),
    ],
)
def test_bad_mark_files(tmp_path, text, row, words):
    with pytest.raises(InputError, match=words) as raised:
        inp(tmp_path, text)
    assert raised.value.row == row


def test_seasons_must_fill_the_history(tmp_path):
    for seasons in (2, [1, 1], 4):
        with pytest.raises(InputError, match="do not add up"):
            inp(tmp_path, "011 1;", visits_per_season=seasons)


def test_a_whole_presence_file(tmp_path):
    read = sample("presence", tmp_path)
    assert read.found == {
        ("ash", 1, "wren"): "00",
        ("elm", 1, "wren"): "10",
        ("elm", 2, "wren"): "00",
        ("oak", 1, "wren"): "01",
        ("oak", 2, "wren"): "1.",
    }
    assert read.sites["height"].tolist() == pytest.approx([-2, np.nan, 1.5], nan_ok=True)
    assert read.by_site("date_covariate")["elm"] == [6, 7, 8, 9]
    assert read.by_site("visit_name")["elm"] == list("abcd")


def test_frequencies_methods_and_a_blank_title(tmp_path):
    text = "2\t4\n0\t1\t0\t0\t3\n1\t1\t-\t-\t1\n0\n0\n4;2\n\nnorth\nsouth\n"
    read = Read("presence", put(tmp_path, {"a.pao": text}))
    assert read.sites["site"].tolist() == ["north (1)", "north (2)", "north (3)", "south"]
    assert read.by_site("method")["north (1)"] == ["m1", "m2", "m1", "m2"]


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("3\t4\n", "4\t4\n", 5, "history of site 4 of 4"),
        ("3\t4\n", "2\t4\n", 4, "number of site covariates"),
        ("0\t0\t-\t-\t\n", "0\t0\t-\n", 3, "3 values"),
        ("0\t0\t-\t-", "0\t-1\t-\t-", 3, "whole numbers from 0"),
        ("1.5\n", "", 10, "number of survey covariates"),
        ("2,2;1", "2,3", None, "do not add up"),
    ],
)
def test_bad_presence_files(tmp_path, old, new, row, words):
    with pytest.raises(InputError, match=words) as raised:
        sample("presence", tmp_path, ("wren.pao", old, new))
    assert raised.value.row == row


@pytest.mark.parametrize(
    ("name", "text", "format_name", "histories"),
    [
        (
            "birds.inp",
            "111 1 ;\n110 2 ;\n000 5 ;\n010 1 ;\n",
            "mark",
            ["111", "110", "110", *["000"] * 5, "010"],
        ),
        (
            "owls.pao",
            "3\t4\n0\t1\t1\t-\n0\t0\t-\t-\n1\t0\t0\t0\n0\n0\n",
            "presence",
            ["011.", "00..", "1000"],
        ),
    ],
)
def test_read_as_a_table_they_name_their_format(tmp_path, name, text, format_name, histories):
    path = put(tmp_path, {name: text}) / name
    for wrong in ("table", "bbs", "capture"):
        with pytest.raises(InputError, match=f"Set `format: {format_name}`"):
            Read(wrong, path)
    assert list(Read(format_name, path).found.values()) == histories


@pytest.mark.parametrize("text", ["4738 1;\n56.. 1;", "000101 1;\n010101 1;\n010101 1;"])
def test_large_and_small_counts_of_two_digits_are_asked_about(tmp_path, text):
    put(tmp_path, {"a.inp": text})
    assert asked(Read, "mark", tmp_path).choices[0].keys == {"digits": 2}


def test_counts_of_one_digit_need_no_further_key(tmp_path):
    put(tmp_path, {"a.inp": "2103 1;\n3210 1;"})
    assert Read("mark", tmp_path, above_one="counts").totals == {"a": 12}
