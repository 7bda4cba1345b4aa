"""What `init` asks of files as people keep them. All records here are invented."""

import io

import pytest

from pipeline_lib.config.load import load_config
from pipeline_lib.errors import InputError
from pipeline_lib.guide.new_folder import create_for
from pipeline_lib.guide.terminal import Terminal
from pipeline_lib.ingest.questions import Choice, Question
from tests.table.answering import Analysis, init

FINDS = [(line, 7 * n % 50) for line in "AB" for n in range(6)]
CATCHES = ["site,1,2,3", "A,40,18,9", "B,22,12,3"]


@pytest.fixture
def saved(tmp_path):
    def save(*rows, name="survey.csv"):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / name).write_text("\n".join(rows) + "\n")
        return tmp_path / "data" / name

    return save


def model_of(analysis):
    [model] = analysis.stages["abundance"]["models"].values()
    return model


def reasons(analysis):
    return set(analysis.tables["data_quality"]["reason"])


def test_a_tally_by_sex_and_age_is_the_size_of_the_group(saved, tmp_path):
    rows = (f"{line},2.5,{x},2,1," for line, x in FINDS)
    path = saved("site,effort,distance,Females,Male_young,Calves", *rows, "B,2.5,3,,,4")
    assert init(tmp_path / "new", path).totals[3] == 12 * 3 + 4


def test_sizes_under_other_headers_are_asked_for(saved, tmp_path):
    rows = (f"{line},2.5,{x},{1 + x % 2},1" for line, x in FINDS)
    path = saved("site,effort,distance,Ricken,Kitze", *rows)
    answers = {"no column 'size'": "several together=Ricken, Kitze"}
    assert init(tmp_path / "new", path, answers).totals[3] == 18 + 12


def test_columns_of_counts_are_added_up(saved, tmp_path):
    path = saved("site,visit,drakes,hens", "A,1,2,1", "A,2,,4", "B,1,0,0", "B,2,,")
    analysis = init(tmp_path / "new", path, {"Where are the counts": "another=drakes, hens"})
    assert analysis.totals == (2, 2, 3, 7)


def test_the_site_may_be_none_of_the_likely_columns(saved, tmp_path):
    rows = (f"{line},1,2.5,{x}" for line, x in FINDS)
    path = saved("Weg,section,effort,distance", *rows)
    assert init(tmp_path / "new", path, {"names the site": "another=Weg"}).totals[0] == 2


def test_distances_under_any_header_with_dates_only_for_the_finds(saved, tmp_path):
    rows = (f"{line},2.5,2024-05-0{1 + x % 2},{x},-{x}" for line, x in FINDS)
    path = saved("site,effort,date,x,y", *rows, "C,2.5,,,")
    analysis = init(tmp_path / "new", path, {"no column 'distance'": "'x'"}, "distance")
    assert analysis.totals == (3, 3, 3, 12)


def test_a_find_of_size_zero_does_not_drop_the_empty_lines(saved, tmp_path):
    rows = (f"{line},2.5,{x},1" for line, x in FINDS)
    path = saved("site,effort,distance,size", *rows, "B,2.5,9,0", "C,2.5,,")
    assert init(tmp_path / "new", path).totals == (3, 3, 3, 12)


def test_a_lost_decimal_point_in_a_length_is_doubted(saved, tmp_path):
    rows = (f"{line},2.5,{x}" for line, x in FINDS)
    analysis = init(tmp_path / "new", saved("site,effort,distance", *rows, "C,2750,4"))
    assert "odd_effort" in reasons(analysis)


def test_bands_in_whole_metres_on_several_dates(saved, tmp_path):
    bands = ("0-10 m", "11-25 m", "25-50 m", ">50 m", "FO")
    rows = (f"{site},2024-05-0{day},{band},2" for site in "AB" for day in "18" for band in bands)
    analysis = init(tmp_path / "new", saved("site,date,Distance Band,count", *rows))
    assert analysis.totals == (2, 2, 4, 32)
    assert model_of(analysis).items() >= {"breaks": [0, 10, 25, 50], "truncate": True}.items()


def test_intervals_in_whole_minutes_and_birds_outside_them(saved, tmp_path):
    rows = (f"{site},wren,{span},song,fly" for site in "AB" for span in ("1-3", "4-5", "6-10", ""))
    path = saved("site,species,TimeInterval,Activity1,Activity2", *rows, "C,wren,,song,")
    analysis = init(tmp_path / "new", path, design="removal")
    assert analysis.totals == (3, 3, 9, 6)
    assert model_of(analysis) == {"type": "removal", "durations": [3, 2, 5]}


def test_two_observers_with_a_row_for_each_group(saved, tmp_path):
    rows = ["4,1,1"] * 30 + ["2,1,0"] * 10 + ["3,0,1"] * 6
    analysis = init(tmp_path / "new", saved("Group.size,Obs1,Obs2", *rows))
    assert list(analysis.tables["detections"]["unit_counts"].item()) == [10, 6, 30]
    assert "groups_not_animals" in reasons(analysis)
    model = {"type": "double_observer", "detection": "~ observer"}
    total = analysis.estimates("abundance", "total", models={"m": model})["estimate"].item()
    assert total == pytest.approx(40 * 36 / 30, rel=1e-3)  # Lincoln and Petersen's estimate


def test_two_observers_with_a_third_column_for_both(saved, tmp_path):
    path = saved("site,S1,S2,B", "A,2,1,5", "B,0,1,3")
    analysis = init(tmp_path / "new", path, design="double_observer")
    assert analysis.totals == (2, 2, 6, 12)
    assert analysis.estimates("abundance", "detection")["estimate"].item() == pytest.approx(
        2 * 8 / (10 + 10), abs=1e-3
    )


@pytest.mark.parametrize("design", [None, "cameras"])
def test_cameras_under_other_headers(saved, tmp_path, design):
    saved("Place,Begun,Ended", "A,2024-05-01,2024-05-14", "B,2024-05-01,2024-05-21", name="a.csv")
    path = saved("Place,Species,Taken", "A,fox,2024-05-09 23:10", "B,fox,2024-05-02 01:00")
    analysis = init(tmp_path / "new", path.parent, design=design)
    assert sorted(analysis.tables["histories"]["history"]) == ["01.", "100"]


def test_the_histories_of_marked_animals_are_no_sites(saved, tmp_path):
    path = saved("100 5;", "110 3;", "011 4;", name="mussels.inp")
    analysis = init(tmp_path / "new", path)
    assert set(analysis.stages) == {"closed_models"}
    assert (analysis.totals, len(analysis.by_species())) == ((1, 1, 3, 19), 12)
    assert "rows_read_as_sites" in reasons(Analysis(tmp_path / "new", each_row=None))
    assert init(tmp_path / "other", path, design="repeat_visits").totals[0] == 12


def test_without_a_terminal_a_run_stops_where_the_files_fit_two_designs(saved, tmp_path):
    said = create_for(tmp_path / "new", [saved(*CATCHES)])
    assert "--design removal" in said and "--design repeat_visits" in said
    with pytest.raises(InputError, match="CHOOSE"):
        load_config([tmp_path / "new/config.yaml"])
    create_for(tmp_path / "named", [saved("site,visit1,visit2,visit3", *CATCHES[1:])])
    assert "occupancy" in load_config([tmp_path / "named/config.yaml"]).stages


@pytest.mark.parametrize(
    ("choice", "typed", "keys"),
    [
        (Choice("metres", {"measured_in": {"distance": "m"}}), "\n0\n", None),
        (Choice("day first", {"read": {"date_order": "dmy"}}), "\n0\n", None),
        (Choice("visits", {"visit_columns": "a:c"}, "visit_columns"), "\n0\n", None),
        (Choice("bands", {"breaks": [0, 25]}, "breaks"), "1\n\n0, 5\n", {"breaks": [0, 5]}),
    ],
)
def test_enter_alone_gives_no_unit_range_or_example(monkeypatch, choice, typed, keys):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert Terminal().ask(Question("Which?", [choice])) == keys


def test_categories_and_spellings_outlast_the_other_rows(saved, tmp_path):
    header, rows = "site,visit,count,soil", ["North,1,1,2", "North,2,0,2", "north,3,1,2"]
    others = [f"{site},1,0,peat" for site in "ABCD"]
    init(tmp_path / "new", saved(header, *rows, *others))
    saved(header, *rows, "north,4,0,2", "north,5,0,2", "NORTH,6,0,2")
    sites = Analysis(tmp_path / "new").tables["sites"]
    assert (sites["site"].item(), sites["soil"].item()) == ("North", "2")


def test_init_asks_for_the_threshold_of_a_package_whose_scores_are_all_high(shared, tmp_path):
    package = shared / "data/formats/camtrap_dp/mica"
    analysis = init(tmp_path, package, {"have a confidence": "0.8 is enough"})
    assert analysis.config["source"]["min_confidence"] == 0.8


def test_confidences_in_per_cents_need_a_threshold_too(saved, tmp_path):
    rows = ("A,1,1,95", "A,2,1,20", "B,1,0,", "B,2,1,70")
    path = saved("site,visit,count,confidence", *rows)
    assert init(tmp_path / "new", path, {"a confidence": "this much=50"}).finds == 2


def test_counts_beside_the_finds_are_proposed_as_no_covariate(saved, tmp_path):
    def row(n):
        counts = [n % 4, n % 3 * (n % 4 > 0)]
        cells = [n, *(min(each, 1) for each in counts), *counts, max(counts), n % 7, n % 5, n % 9]
        return ",".join(map(str, cells))

    path = saved("site,y1,y2,c1,c2,most,wind1,wind2,shrubs", *map(row, range(40)))
    models = init(tmp_path / "new", path, design="repeat_visits").stages["occupancy"]["models"]
    assert models["covariates"] == {"occupancy": "~ shrubs", "detection": "~ wind"}


@pytest.mark.parametrize(("answer", "visits"), [("'Rep'", 6), ("one visit", 4)])
def test_two_visits_of_one_day_are_asked_about(saved, tmp_path, answer, visits):
    days = {1: "2021-05-03", 2: "2021-05-03", 3: "2021-05-20"}
    rows = (f"{site},{day},frog,{rep}" for site in "AB" for rep, day in days.items())
    answers = {"Where are the counts": "every row", "'Rep' differs": answer}
    path = saved("site,date,species,Rep", *rows)
    assert init(tmp_path / "new", path, answers, "repeat_visits").totals == (2, 2, visits, 6)


def test_species_under_another_header_are_asked_about_beside_distances(saved, tmp_path):
    rows = (f"{line},2.5,{x},2,{'Lion' if x < 10 else 'Hyena'}" for line, x in FINDS)
    path = saved("site,effort,distance,count,Animal", *rows)
    analysis = init(tmp_path / "new", path, {"no column 'species'": "'Animal'"})
    assert analysis.by_species() == {"Hyena": 16, "Lion": 8}


def test_counts_by_band_need_their_column_of_bands(saved, tmp_path):
    rows = (f"{site},{band},{9 - 2 * band}" for site in "AB" for band in (1, 2, 3))
    answers = {"no column 'distance'": "by band", "names the band": "'DSclass'"}
    analysis = init(tmp_path / "new", saved("site,DSclass,count", *rows), answers, "distance")
    assert analysis.totals == (2, 2, 6, 30)


def test_a_row_for_each_year_and_sites_whose_names_end_in_numbers(saved, tmp_path):
    rows = (f"{2000 + n},{n},{2 * n},NA,3" for n in range(1, 7))
    path = saved("year,Cape,Isle_100,Isle_400,Valley", *rows, "2007,1,1,1,1")
    analysis = init(tmp_path / "new", path, {"Where are the counts": "one site"}, "yearly_counts")
    assert analysis.totals == (4, 22, 22, 85)
