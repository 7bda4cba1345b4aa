"""The one reader: an ordinary file reads as a clean one, and an ambiguous one names its cause."""

import codecs
import gzip
import io
import re
import unicodedata
from datetime import date, datetime

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.sheets import reader, workbook
from pipeline_lib.ingest.sheets.reader import ReadOptions, Sheet, read_bytes, read_table
from pipeline_lib.ingest.sheets.text import decode
from scripts.table_samples import as_ods, as_parquet, as_workbook, as_xls, repacked

CLEAN = "site,count,temp\nÉtang,1,12.5\n007,,-3.25\nC,0,4\n"
ROWS = [["site", "count", "temp"], ["Étang", 1, 12.5], ["007", None, -3.25], ["C", 0, 4]]
EXPECTED = [["Étang", "007", "C"], [1, None, 0], [12.5, -3.25, 4]]
SEMICOLONS = CLEAN.replace(",", ";")

ORDINARY = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16 le": codecs.BOM_UTF16_LE + CLEAN.encode("utf-16-le"),
    "utf16 be": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf16 le unmarked": CLEAN.encode("utf-16-le"),
    "utf16 be unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("12.5", '"12,5"').replace("-3.25", '"-3,25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Frog survey, spring\n\n" + CLEAN,
    "title with as many commas": "Frog survey, north district, 2024\n" + CLEAN,
    "comments": "# by A, B, C, D, E, F and G\n# at night\n" + CLEAN,
    "padded title": "Frog survey,,\n,,\n" + CLEAN,
    "export notes": "Exported,2024-05-01\nBy,field office\n" + CLEAN,
    "group names": ",Results,Weather\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n", 2) + ",,\n   \n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the header": CLEAN.replace("\n", ",\n", 1),
    "spaces": CLEAN.replace(",", " , "),
    "space before quotes": CLEAN.replace("12.5", ' "12.5"'),
    "header case": CLEAN.replace("site,count", " SITE ,Count"),
    "other numerals": CLEAN.replace("12.5", "1.25E+01").replace("-", "−").replace(",1,", ",1.0,"),
    "write.csv": '"","site","count","temp"\n"1","Étang",1,12.5\n"2","007",NA,-3.25\n"3","C",0,4\n',
    "write.table": '"site" "count" "temp"\n"1" "Étang" 1 12.5\n"2" "007" NA -3.25\n"3" "C" 0 4\n',
    "gzip": gzip.compress(CLEAN.encode()),
    "parquet": as_parquet(ROWS),
    "xlsx": as_workbook(ROWS),
    "xlsx offset below a title": as_workbook([["Frogs"], [], *([None, *row] for row in ROWS)]),
    "xlsx with unseen marks": as_workbook([ROWS[0], ["E\u0301tang\u200b", 1, 12.5], *ROWS[2:]]),
    "xls": as_xls(ROWS),
    "ods": as_ods(ROWS),
    "xls offset after notes": as_xls([["Notes"]], [["Frogs"], [], *([None, *r] for r in ROWS)]),
    "ods offset after notes": as_ods([["Notes"]], [["Frogs"], [], *([None, *r] for r in ROWS)]),
    "units": CLEAN.replace("\n", "\n,,°C\n", 1),
    "no units": CLEAN.replace("\n", "\n,-,-\n", 1),
    "units in brackets": CLEAN.replace("\n", "\n(name),(birds),(deg)\n", 1),
    "units with a label": CLEAN.replace("\n", "\nunits,adults,deg C\n", 1),
    "units in a data frame": as_parquet(
        [
            ROWS[0],
            [None, "n", "°C"],
            *([None if c is None else str(c) for c in r] for r in ROWS[1:]),
        ]
    ),
    "xlsx after notes": as_workbook([["Notes"], ["Counted at night"]], ROWS),
}


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_bytes(data, "frogs.csv", ReadOptions(**options))


def column(*values, separator=",", **options):
    lines = [f'{n}{separator}"{value}"' for n, value in enumerate(values)]
    return read("\n".join([f"n{separator}x", *lines]), **options)


@pytest.mark.parametrize("variant", ORDINARY)
def test_an_ordinary_variant_reads_as_the_clean_file(variant):
    sheet = read(ORDINARY[variant])
    assert [sheet.inferred(name).to_pylist() for name in ROWS[0]] == EXPECTED


BAD = {
    "empty": ("", None, "is empty"),
    "other code page": ("site,count\nВолга,1\n".encode("cp1251"), 2, "encoding: cp1251"),
    "mixed encodings": (CLEAN.encode() + "É,1,2".encode("cp1252"), 5, "mixes UTF-8"),
    "cut utf16": (CLEAN.encode("utf-16")[:-1], 4, "cut short"),
    "binary": (CLEAN.replace("007", "0\0" + "7"), 3, "NUL"),
    "short row": (CLEAN + "D,1", 5, "only 2 of the header's 3"),
    "bare decimal comma": (CLEAN.replace("3.25", "3,25"), 3, "has 4 cells"),
    "open quote": (CLEAN.replace("12.5", '"12.5'), 2, "swallows the rows"),
    "ditto marks": ('site,note,count\nA,",1\nB,",2\n', 2, "swallows the rows"),
    "same header twice": ("site,count,count\nA,1,2\n", 1, "2 columns named 'count'"),
    "totals": (CLEAN + "Total,1,\n", 5, "row of totals"),
    "negative count": ("Title\n\n" + CLEAN.replace("C,0", "C,-2"), 6, "'-2'.*negative"),
    "text for a count": (CLEAN.replace("C,0", "\nC,few"), 5, "'few' in column 'count'"),
    "fraction": (CLEAN.replace("Étang", '"two\nlines"').replace("C,0", "C,.5"), 5, "whole"),
    "missing column": (CLEAN.replace("count", "cuont"), 1, "Did you mean 'cuont'"),
    "cut gzip": (ORDINARY["gzip"][:-9], None, "cut short"),
    "cut parquet": (ORDINARY["parquet"][:-9], None, "cut short"),
    "cut xlsx": (ORDINARY["xlsx"][:900], None, "cut short"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), None, "Save it as xlsx"),
    "two sheets": (as_workbook(ROWS, ROWS), None, "sheet: Sheet1"),
    "error cell": (as_workbook([*ROWS, ["D", "#DIV/0!", 1]]), 5, "#DIV/0!"),
    "error cell in xls": (as_xls([*ROWS, ["D", "#DIV/0!", 1]]), 5, "#DIV/0!"),
    "error cell in ods": (as_ods([*ROWS, ["D", "#DIV/0!", 1]]), 5, "#DIV/0!"),
    "cut xls": (ORDINARY["xls"][:2000], None, "cut short"),
    "cut ods": (ORDINARY["ods"][:900], None, "cut short"),
    "ods row repeated": (
        repacked(
            ORDINARY["ods"],
            lambda xml: xml.replace(
                b"table-row>", b'table-row table:number-rows-repeated="9999999">', 1
            ),
        ),
        None,
        "limit",
    ),
    "far row of cells without addresses": (
        repacked(ORDINARY["xlsx"], lambda xml: re.sub(rb'"4"><c r="A4"', b'"9999999"><c', xml)),
        None,
        "limit",
    ),
    "formula never computed": (as_workbook([*ROWS, ["D", "=B2", 1]]), 5, "never been computed"),
    "far cell": (
        repacked(ORDINARY["xlsx"], lambda xml: xml.replace(b'"C4"', b'"XFD1048576"')),
        None,
        "limit",
    ),
}


@pytest.mark.parametrize("fault", BAD)
def test_a_fault_is_named_with_its_file_and_row(fault):
    content, row, message = BAD[fault]
    with pytest.raises(InputError, match=message) as caught:
        read(content).counts("count")
    assert (caught.value.file, caught.value.row) == ("frogs.csv", row)


def test_the_key_that_a_message_names_settles_it():
    assert read(BAD["other code page"][0], encoding="cp1251").text("site")[0] == "Волга"
    assert len(read(as_workbook(ROWS, ROWS[:2]), sheet="sheet2")) == 1
    assert read("a,b\nx,y\n1,2\n", header_row=2).names == ["x", "y"]
    assert np.isnan(column("-9", missing=[-9]).counts("x")[0])


def test_sizes_past_the_limits_are_refused(monkeypatch):
    monkeypatch.setattr(reader, "MAX_TABLE_BYTES", 20)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    for variant in ("gzip", "parquet", "xlsx", "ods"):
        with pytest.raises(InputError, match="limit"):
            read(ORDINARY[variant])


def repeated_text_in_parquet(column, **options):
    stream = io.BytesIO()
    pq.write_table(pa.table({"note": column}), stream, store_schema=False, **options)
    return stream.getvalue()


def test_the_limits_hold_on_what_a_file_expands_to(monkeypatch):
    monkeypatch.setattr(reader, "MAX_TABLE_BYTES", 500_000)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 500_000)
    text, times = "a" * 10_000, 100
    delta = {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}
    repeats = f'table-row table:number-rows-repeated="{times}">'.encode()
    for content in (
        repeated_text_in_parquet([text] * times),
        repeated_text_in_parquet([text] * times, **delta),
        repeated_text_in_parquet([[text] * times]),
        repeated_text_in_parquet([{"inner": text}] * times),
        repeated_text_in_parquet([1] * 200_000),
        as_workbook([[text]] * times),
        as_xls([[text]] * times),
        repacked(as_ods([[text]]), lambda xml: xml.replace(b"table-row>", repeats, 1)),
    ):
        assert len(content) < 50_000
        with pytest.raises(InputError, match="expands to more than the limit"):
            read(content)
    assert len(read(repeated_text_in_parquet([text] * 10, **delta))) == 10


@pytest.mark.parametrize("write", [as_workbook, as_xls, as_ods])
def test_dates_and_times_in_workbooks(write):
    sheet = read(write([["on", "at"], [date(2024, 5, 31), datetime(2024, 5, 31, 21, 10)]]))
    assert [sheet.text(name)[0] for name in sheet.names] == ["2024-05-31", "2024-05-31 21:10:00"]


def test_a_first_record_of_answers_is_no_row_of_units():
    assert len(read("site,v1,v2\nA,N,N\nB,1,0\nC,0,0\n")) == 3
    assert len(read("sex,habitat\nm,ha\nf,wood\n")) == 2


def test_no_damaged_byte_of_a_parquet_file_gives_anything_but_an_input_error():
    whole, refused = as_parquet([["a"], ["x"]]), 0
    for place in range(8, len(whole)):
        try:
            read(whole[:place] + b"\0" + whole[place + 1 :])
        except InputError:
            refused += 1
    assert refused > 50


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match=r"does not exist|cannot be read"):
            read_table(path)


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (["1.500", "2"], {}, [1.5, 2]),
        (["1,500", "2,25"], {}, [1.5, 2.25]),
        (["1,500", "1,234.5"], {}, [1500, 1234.5]),
        (["1.500", "1.234,5"], {}, [1500, 1234.5]),
        (["1\u00a0234,5"], {}, [1234.5]),
        (["1,500"], {"decimal": "."}, [1500]),
        (["1.500"], {"decimal": ",", "separator": ";"}, [1500]),
        (["1,500"], {}, "decimal or a thousands"),
        (["1,500", "2.5"], {}, "decimal or a thousands"),
        (["1.500"], {"separator": ";"}, "decimal or a thousands"),
        (["1.5", "2,5"], {}, "one decimal mark"),
        (["inf"], {}, "not a number"),
        (["1e999"], {}, "too large"),
    ],
)
def test_decimal_and_thousands_marks(values, options, expected):
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            column(*values, **options).numbers("x")
    else:
        assert column(*values, **options).numbers("x").tolist() == expected


def test_other_columns_show_a_decimal_mark_but_never_a_thousands_mark():
    assert read("a;b\n1,500;2,5\n").numbers("a")[0] == 1.5
    with pytest.raises(InputError, match="thousands"):
        read("a;b\n1.500;2,5\n").numbers("a")


def test_a_single_column_keeps_its_decimal_commas():
    sheet = read("Rain gauge\n\nrain mm\n1,5\n2,25\n3,5\n")
    assert sheet.numbers("rain_mm").tolist() == [1.5, 2.25, 3.5]


def test_stored_numbers_do_not_depend_on_the_decimal_key():
    for write in (as_workbook, as_parquet):
        assert read(write([["x"], [1.234]]), decimal=",").numbers("x")[0] == 1.234


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-05-31", "2024/5/31", "20240531", "31/05/2024", "5/31/24", "31.05.2024"),
        *("31 May 2024", "31-May-24", "31MAY2024", "May 31st, 2024", "Friday, 31 May 2024"),
        *("2024-05-31T23:30:00-05:00", "5/31/2024 6:05 AM"),
    ],
)
def test_spellings_of_dates(spelling):
    assert column(spelling, "").dates("x").tolist() == [date(2024, 5, 31), None]


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"(?s)row 3.*2024-04-03 or 2024-03-04.*date_order"):
        column("01/01/2024", "03/04/2024").dates("x")
    assert column("03/04/2024", date_order="mdy").dates("x")[0] == date(2024, 3, 4)
    assert column("03/04/2024", "13/04/2024").dates("x")[0] == date(2024, 4, 3)
    for bad in (["13/04/2024", "04/13/2024"], ["2023-02-29"], ["45443"]):
        with pytest.raises(InputError, match="is not a date"):
            column(*bad).dates("x")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["007", "12"], ["007", "12"]),
        (["TRUE", "false", "NA"], [True, False, None]),
        (["Yes", "No"], ["Yes", "No"]),
        (["Yes", "y", "No"], ["yes", "yes", "no"]),
        (["F", "F"], ["F", "F"]),
        (["0.5", "n/a"], [0.5, None]),
        (["A", "B", "1"], ["A", "B", "1"]),
    ],
)
def test_inferred_types(values, expected):
    assert column(*values).inferred("x").to_pylist() == expected


def test_a_slip_in_a_number_column_does_not_make_it_a_factor():
    with pytest.raises(InputError, match=r"(?s)row 4: 'ca. 9'.*text_columns"):
        column("1", "2", "ca. 9").inferred("x")
    with pytest.raises(InputError, match="not a number"):
        column("(1.5)", "(2)", "3").inferred("x")
    assert column("1", "2", "3a", text_columns="X").inferred("x").to_pylist() == ["1", "2", "3a"]


def test_bounds_and_required_cells():
    sheet = column("0", "2", "")
    faults = [({"above": 0}, 2), ({"minimum": 1}, 2), ({"maximum": 1}, 3), ({"required": True}, 4)]
    for limit, row in faults:
        with pytest.raises(InputError) as caught:
            sheet.numbers("x", **limit)
        assert caught.value.row == row
    assert sheet.select(np.array([1])).numbers("x", required=True, above=0).tolist() == [2]


def test_a_query_result_keeps_its_values():
    floats = [0.1 + 0.2, 1e-300, float("nan")]
    when = [datetime(2024, 5, 31, 6), None, None]
    columns = {"x": floats, "code": [12345678901.0, 1, 2], "on": when, "list": [[1], [], None]}
    sheet = Sheet.from_arrow(pa.table(columns), "query")
    np.testing.assert_array_equal(sheet.numbers("x"), floats)
    assert sheet.text("code")[0] == "12345678901"
    assert sheet.inferred("on")[0].as_py() == date(2024, 5, 31)


def test_decode_names_the_encoding():
    assert decode("seed: 1 # é\r\n".encode("cp1252"), "config.yaml") == ("seed: 1 # é\n", "cp1252")
