"""Classifiers' output, Wildlife Insights, and the slips that would make false zeros."""

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.formats import recognised_formats
from pipeline_lib.ingest.questions import Question, merged
from scripts.format_samples import WILDLIFE_INSIGHTS
from tests.bbs.bbs_files import csv, put
from tests.formats.reading import Read, asked

DAYS = csv("site,date", *(f"{site},2024-05-0{day}" for site in ("A_1", "B") for day in (1, 2, 3)))
PERIODS = csv("site,start,end", *(f"{site},2024-05-01,2024-05-21" for site in ("North", "B", "C")))
BIRDNET = "Start (s),End (s),Scientific name,Common name,Confidence"
OWL = "Strix inventa,Mock Owl"


def answered(folder, files, **keys):
    """Takes the first choice of each question."""
    put(folder, files)
    for _ in range(4):
        try:
            return Read("cameras", folder, **keys)
        except Question as question:
            keys = merged(keys, question.choices[0].keys)
    raise AssertionError(keys)


def cameras(folder, *records, header="site,timestamp,species", periods=PERIODS, **keys):
    files = {"periods.csv": periods, "records.csv": csv(header, *records)}
    return Read("cameras", put(folder, files), **keys)


@pytest.mark.parametrize(
    "files",
    [
        {"r.csv": csv(f"{BIRDNET},File", rf"3,6,{OWL},0.9,E:\x\A_1\20240502_050000.WAV")},
        {"r.csv": csv(f"{BIRDNET},File", f"3,6,{OWL},0.9,/x/A_1_20240502_050000_000.wav")},
        {"r.csv": csv(f"{BIRDNET},File", f"90,93,{OWL},0.9,A_1/Data/S4A9_20240501_235900.flac")},
        {
            "A_1/20240502_050000.BirdNET.results.csv": csv(BIRDNET, f"3,6,{OWL},0.9"),
            "A_1/20240503_050000.BirdNET.results.csv": csv(BIRDNET),
        },
        {
            "raven.txt": "Selection\tBegin Time (s)\tCommon Name\tConfidence\tBegin Path\t"
            "File Offset (s)\n1\t90003\tMock Owl\t0.9\tA_1/20240502_050000.wav\t3\n"
            "2\t0\tnocall\t1.0\tB/20240502_050000.wav\t0\n"
            "3\t0\tHuman vocal\t0.9\tB/20240502_050000.wav\t0\n"
        },
        {
            "k.csv": "INDIR,FOLDER,IN FILE,OFFSET,scientific_name,common_name,confidence\n"
            f"/x,A_1,20240502_050000.wav,3,{OWL},90%\n"
        },
    ],
)
def test_the_layouts_of_birdnet(tmp_path, files):
    read = answered(tmp_path, {"days.csv": DAYS, **files}, occasion_days=1)
    assert recognised_formats([tmp_path])[0] == "cameras"
    assert (len(read.visits), read.finds[["site", "visit"]].values.tolist()) == (6, [["A_1", 2]])


@pytest.mark.parametrize("header", ["file\n", ""])
def test_a_list_of_files_gives_the_nights(tmp_path, header):
    names = ["A/20240501_220000.wav", "A/20240502_040000.wav", "A/20240503_220000.wav"]
    files = {
        "files.txt": header + "\n".join([*names, "B/20240501_220000.wav"]),
        "r.csv": csv(f"{BIRDNET},File", f"3,6,{OWL},0.9,{names[1]}"),
    }
    read = answered(tmp_path, files, occasion_days=1, day_starts=12)
    assert read.found["A", 2024, "Strix inventa"] == "1.0"
    assert read.by_site("n_files") == {"A": [2, 1], "B": [1]}
    assert read.by_site("effort") == {"A": [1, 1], "B": [1]}


@pytest.mark.parametrize("column", ["minutes", "ok"])
def test_a_listed_day_without_running_is_no_zero(tmp_path, column):
    days = csv(f"site,date,{column}", "A,2023-12-31,1", "A,2024-01-01,0", "A,2024-01-02,1")
    files = {"days.csv": days, "r.csv": "site,date,species\nA,2024-01-02,owl\n"}
    assert answered(tmp_path, files, occasion_days=1).found == {("A", 2023, "owl"): "0.1"}


def test_thresholds_by_species(tmp_path):
    def read(wanted):
        rows = [
            f"B,2024-05-02,{OWL},0.6",
            "B,2024-05-02,Pica ficta,Pie,0.6",
            "C,2024-05-02,Pica ficta,Pie,",
        ]
        header = "site,date,scientific_name,common_name,confidence"
        return cameras(tmp_path, *rows, header=header, min_confidence=wanted)

    assert read({"mock owl": 0.6, "default": 0.7}).totals == {"Strix inventa": 1, "Pica ficta": 1}
    assert "no value for 'Pica ficta'" in asked(read, {"Strix inventa": 0.5}).cause
    assert "threshold_unused" in read({"Mock Owel": 0.9, "default": 0.5}).reasons


def test_per_cents_are_not_compared_with_a_share(tmp_path):
    rows, header = ["B,2024-05-02,owl,12", "C,2024-05-02,owl,88"], "site,date,species,confidence"
    question = asked(cameras, tmp_path, *rows, header=header, min_confidence=0.5)
    assert question.choices[0].keys == {"min_confidence": 50}


@pytest.mark.parametrize(
    ("column", "values", "total"),
    [
        ("topScore", (0.2, 0.9), 1),
        ("Verified", ("no", "yes"), 1),
        ("No. of animals", (3, 4), 7),
        ("herd size", (3, 4), 7),
        ("trap_nights", (20, 21), 2),
        ("Confidence", ("low", "high"), 2),
    ],
)
def test_an_unused_column_that_may_matter_asks(tmp_path, column, values, total):
    rows, header = [f"B,2024-05-02,fox,{each}" for each in values], f"site,date,species,{column}"
    assert column in asked(cameras, tmp_path, *rows, header=header).cause
    assert answered(tmp_path, {}).totals == {"fox": total}
    assert cameras(tmp_path, *rows, header=header, unused=column).totals == {"fox": 2}


def test_a_misspelt_station(tmp_path):
    rows = ["Nrth,2024-05-02 10:00,fox", "B,2024-05-02 10:00,fox", "C,2024-05-02 10:00,blank"]
    question = asked(cameras, tmp_path, *rows)
    assert (question.row, question.choices[0].keys) == (2, {"spellings": {"Nrth": "North"}})
    assert answered(tmp_path, {}).finds["site"].tolist() == ["B", "North"]
    assert cameras(tmp_path, *rows, unknown_sites="leave_out").reasons["unknown_deployment"] == 1
    assert len(cameras(tmp_path, *rows, "North,2024-05-02 10:00,blank").finds) == 1


@pytest.mark.parametrize(
    "period", ["2024-05-01,2025-05-21", "2014-05-01,2024-05-21", "2023-05-01,2023-05-21"]
)
def test_a_mistyped_year(tmp_path, period):
    periods = PERIODS.replace("C,2024-05-01,2024-05-21", f"C,{period}")
    rows = ["B,2024-05-02 10:00,fox", "C,2024-05-09 10:00,fox"]
    question = asked(cameras, tmp_path, *rows, periods=periods)
    assert (question.row, question.choices[0].keys) == (4, {"checked_dates": ["C"]})
    assert len(answered(tmp_path, {}).sites) == 3


def test_a_long_deployment_with_records_throughout_is_no_slip(tmp_path):
    periods = PERIODS.replace("C,2024-05-01,2024", "C,2024-05-01,2025")
    rows = ["C,2024-05-09 10:00,fox", "C,2025-03-09 10:00,fox"]
    assert cameras(tmp_path, *rows, periods=periods).totals == {"fox": 2}


def test_independent_events_and_people(tmp_path):
    rows = [f"B,2024-05-02 {time},fox" for time in ("10:00", "10:20", "10:45", "11:15")]
    rows.append("B,2024-05-02 12:00,Homo sapiens")
    read = cameras(tmp_path, *rows, event_minutes=30)
    assert (read.totals, read.survey.about.count_word) == ({"fox": 2}, "event")
    assert "Homo sapiens" in cameras(tmp_path, *rows, keep_people=True).totals


def test_wildlife_insights_by_sequence_and_project(tmp_path):
    read = Read("cameras", put(tmp_path, WILDLIFE_INSIGHTS))
    assert read.finds[["site", "visit", "species", "count"]].values.tolist() == [
        ["Ridge (1)", 2, "Sus scrofa scrofa", 4],
        ["Ridge (2)", 1, "Felidae sp.", 1],
    ]
    assert (len(read.visits), read.survey.about.effort_unit) == (6, "trap night")
    unchecked = WILDLIFE_INSIGHTS["sequences.csv"].replace("s1,A person", "s1,Computer vision")
    assert (
        "1 records have"
        in asked(Read, "cameras", put(tmp_path, {"sequences.csv": unchecked})).cause
    )


def test_records_alone_give_no_effort(tmp_path):
    put(tmp_path, {"r.csv": csv(f"{BIRDNET},File", f"3,6,{OWL},0.9,A/20240502_050000.WAV")})
    with pytest.raises(InputError, match="A silent day has no record"):
        Read("cameras", tmp_path)


def test_a_table_for_each_site_is_placed_by_its_own_path(tmp_path):
    rows = [f"2024-05-02,05:00:0{second},{OWL},0.9" for second in (0, 3, 6)]
    files = {"days.csv": DAYS, "B/BirdDB.txt": csv("Date,Time,Sci_Name,Com_Name,Confidence", *rows)}
    read = answered(tmp_path, files, path_pattern="{site}/BirdDB")
    assert (read.finds["site"].tolist(), "bursts" in read.reasons) == (["B"], True)


def test_a_combined_table_beside_single_ones_counts_once(tmp_path):
    text = csv(f"{BIRDNET},File", f"3,6,{OWL},0.9,B/20240502_050000.WAV")
    read = answered(tmp_path, {"days.csv": DAYS, "all.csv": text, "B/one.csv": text})
    assert read.totals == {"Strix inventa": 1}
