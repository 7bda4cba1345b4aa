"""CAPTURE decks: every layout, the tasks, bad input, and decks as a source."""

import zipfile

import duckdb
import numpy as np
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.capture.deck import parse_deck
from pipeline_lib.ingest.capture.source import FORMAT
from pipeline_lib.ingest.model import Request
from pipeline_lib.methods.closed_models.deck import deck_results, run_deck
from scripts import fuzz_capture
from scripts.examples import capture
from tests.support import ROOT, region_job, run_stage
from validation.closed_models import histories

VOLES = ROOT / "raw" / "example_studies" / "voles.inp"
CAUGHT = [[1, 0, 1], [0, 1, 0], [1, 1, 1]]


def deck(
    records="a1 101\na2 010\na3 111", layout="x matrix", form="(a2,1x,3f1.0)", tasks="", occasions=3
):
    return (
        f"task read captures occasions={occasions} {layout}\nformat='{form}'\n"
        f"read input data\n{records}\n{tasks}"
    )


def parsed(text):
    return parse_deck(text if isinstance(text, bytes) else text.encode(), "deck.inp", None)


def results(text):
    return " ".join(deck_results(parsed(text)).split())


def read(tmp_path, **settings):
    request = Request("all", "all", duckdb.connect(), tmp_path)
    return FORMAT.read(FORMAT.settings.model_validate(settings), request)


@pytest.mark.parametrize(
    "text",
    [
        deck(),
        deck().upper().replace("\n", "\r\n") + "\x1a",
        deck().encode("utf-16"),
        deck().replace("'", "’").encode("cp1252"),
        deck("a1 1 1\n\na2  1\na3 111\nend of data"),
        deck("a1xx 1 0 1\na2xx 0 1 0\na3xx 1 1 1", form="( A2, T5, 3I2 )"),
        deck("a1 10\n1\na2 01\n\na3 11\n1", form="(a2,1x,2f1.0/f1.0)"),
        deck("a1 10\n   1\na2 01\n   0\na3 11\n   1", form="(a2,(t4,2f1.0))"),
        deck("a1 1 3\na2 2\na3 3 1 2", "non xy", "(a2,3f2.0)"),
        deck("a1 1 3\na2 2\na3 3 1 2 9", "captures=3 non xy", "(a2,9f2.0)"),
        deck("a1 4 2 0 0 1 1\na2     3 3\na3 1 1 1 210 1", "xy complete", "(a2,3(2f2.0))"),
        deck("a1 1 4 2 3 1 1\na2 2 3 3\na3 1 1 1 2 1 2 310 1", "", "(a2,12(3f2.0))"),
        deck("a1 1 4 2 3 1 1\na2 2 3 3\na3 1 1 1 2 1 2 310 1", "X-Y reduced", "(a2,3(3f2.0))"),
    ],
)
def test_every_way_to_write_the_same_histories(text):
    found = parsed(text).data_sets[0].histories
    assert found.caught.astype(int).tolist() == CAUGHT
    assert not found.doubts


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        ("", None, "holds no task"),
        ("id,occ1\n1,0", 1, "not a CAPTURE command"),
        (deck("a1 101\na2 0x0"), 5, "'x' at column 5 is not a number"),
        (deck("a1 121"), 4, "neither 0 nor 1"),
        (deck("a1\t101"), 4, "tab"),
        (deck("a1 4", "non xy", "(a2,3f2.0)"), 4, "not an occasion from 1 to 3"),
        (deck("a1 10", form="(a2,1x,2f1.0/f1.0)", tasks="task closure test"), 4, "data end here"),
        (deck(""), 1, "no records"),
        (deck(form="(a2,1x,2f1.0)"), 2, "then 3 numbers"),
        (deck(form="(a2,1x,3f1.0"), 2, "brackets"),
        (deck(form="(a2,3e1.0)"), 2, "cannot be read"),
        (deck(form="(a2,999(999(999f1.0)))"), 2, "more than 20,000"),
        (deck(form="(a2,3f0.0)"), 2, "width 0"),
        (deck(occasions="x"), 1, "`occasions=` is 'x'"),
        (deck(occasions=10**9), 1, "`occasions=` is"),
        (deck(layout="y matrix"), 1, "not a layout"),
        (deck(layout="x matrix colour=red"), 1, "option 'colour'"),
        (deck("", layout="x matrix file=gone.dat"), 1, "not beside the deck"),
        (deck(tasks="task closure test\ntsak model selection"), 8, "not a CAPTURE command"),
        (deck(tasks="task closure test occasions=2-9"), 7, "within 1-3"),
        ("task read population jackknife\n5\n1,2,3", 2, "3 counts follow for 5"),
        ("task read population jackknife\n3\n1,,3", 3, "not a count"),
        ("task read population zippin\n3\n1 -2 3", 3, "not a count"),
    ],
)
def test_bad_input_names_its_row_and_cause(text, row, cause):
    with pytest.raises(InputError, match=cause) as error:
        results(text)
    assert (error.value.file, error.value.row) == ("deck.inp", row)


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        ("a4 000", "never_caught"),
        ("a1 100", "repeated_id"),
        ("a4 1001", "unread_digit"),
        ("a4101", "unread_digit"),
        ("a4 10", "short_record"),
    ],
)
def test_doubtful_records_are_counted_and_shown(record, reason):
    text = deck(f"a1 101\n{record}")
    assert [line.row for line in parsed(text).data_sets[0].histories.doubts[reason]] == [5]
    assert "WARNING: 1 record" in results(text)


def test_the_hares_deck_prints_captures_numbers(shared):
    rows = [f"{i:04} {''.join(map(str, row))}" for i, row in enumerate(histories("snowshoe_hare"))]
    tasks = "task closure test\ntask model selection\ntask population estimate all"
    text = results(deck("\n".join(rows), form="(a4,1x,10f1.0)", tasks=tasks, occasions=6))
    for printed in ("z = -0.311", "10.680 5 0.05810", "jackknife 87.18 6.7550", "70.58 2.8709"):
        assert printed in text
    assert "NOT RUN" not in text


def test_counts_alone():
    text = results("task read population jackknife\n5,'MD 1970'\n15,8,10\n12 20")
    assert text.startswith("MD 1970")
    assert "jackknife 78.51 6.8995" in text
    assert "zippin 79.06 7.28" in results("TASK READ POPULATION ZIPPEN\n6\n16 24 9 9 6 4")


def test_a_task_can_choose_occasions():
    wide = deck("a1 1101\na2 0110\na3 1011\na4 0100", form="(a2,1x,4f1.0)", occasions=4)
    chosen = results(wide + "task population estimate null occasions=1,3-4")
    assert chosen.split("Model")[1] == results(deck(tasks="task popu esti null")).split("Model")[1]


@pytest.mark.parametrize(
    "task",
    [
        "task uniform density test",
        "task density estimate interval=15\nx=1-10 y=1-10\nend of grid definitions",
        "task simulate population=100",
        "task population estimate null jolly",
        "task population estimate all x=1-5",
        "task population estimate",
        "task read population darroch\n2\n5 3",
        "task read population jackknife zippin\n2\n5 3",
        "task read something else\ntask closure test",
    ],
)
def test_an_unsupported_task_is_named_and_the_rest_runs(task):
    text = results(deck(tasks=f"task population estimate jack\n{task}"))
    assert "Mh jackknife" in text
    assert f"NOT RUN, or only in part: row 8: {task.splitlines()[0]}" in text


def test_a_data_file_is_found_beside_the_deck(tmp_path):
    (tmp_path / "mice.dat").write_text("a1 101\na2 010\na3 111\n")
    (tmp_path / "mice.inp").write_text(deck("", layout=r"x matrix file='C:\OLD\MICE.DAT'"))
    assert "3 animals caught 6 times" in run_deck(tmp_path / "mice.inp")
    with pytest.raises(InputError, match="no such file"):
        run_deck(tmp_path / "absent.inp")


def test_the_example_is_what_its_script_writes(tmp_path):
    capture.write(tmp_path)
    assert (tmp_path / "voles.inp").read_bytes() == VOLES.read_bytes()


def test_a_source_gives_the_decks_own_estimates(tmp_path):
    reading = read(tmp_path, path=VOLES)
    assert reading.simulated
    job = region_job(reading.regions[0].load().tables)
    rows = run_stage("closed_models", job, models="Mh")["closed_models"].to_pandas()
    (row,) = rows.query("quantity == 'richness'").itertuples()
    assert (row.site, row.year) == ("voles", 1)
    assert f"{row.estimate:.2f} {row.se:.4f}" in " ".join(run_deck(VOLES).split())


def test_a_source_accounts_for_all_that_it_does_not_use(tmp_path):
    with zipfile.ZipFile(tmp_path / "decks.zip", "w") as archive:
        archive.writestr("two.inp", deck() + deck("a1 000", tasks="task density estimate"))
        archive.writestr("counts.inp", "task read population jackknife\n2\n5 3")
        archive.writestr("notes.txt", "Trapped in May.")
    reading = read(tmp_path, path=tmp_path / "decks.zip")
    reasons = {note.reason for note in reading.notes}
    assert reasons == {"counts_only", "deck_task", "never_caught", "not_a_deck"}
    assert reading.regions[0].load().tables["surveys"]["site"].to_pylist() == ["two-1", "two-2"]


def test_a_source_of_counts_alone_points_to_the_command(tmp_path):
    (tmp_path / "counts.inp").write_text("task read population jackknife\n2\n5 3")
    with pytest.raises(InputError, match="detectflow capture"):
        read(tmp_path, path=tmp_path / "counts.inp")


def test_damaged_decks_run_or_are_refused():
    rng = np.random.default_rng(0)
    outcomes = [fuzz_capture.runs(fuzz_capture.damaged(rng)) for _ in range(150)]
    assert 10 < sum(outcomes) < 140
