"""The tables among the small faulty inputs give the result in their EXPECTED.md."""

import shutil

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.guide.new_folder import create_for
from scripts.table_samples import read_source
from tests.table.answering import Analysis, init, question_in


@pytest.fixture
def fault(shared, tmp_path):
    return lambda name: shutil.copytree(shared / "faults" / name, tmp_path / name)


def answered(folder, meaning):
    """The config as it stands must stop with a question that has this answer."""
    choices = question_in(folder).choices
    return Analysis(folder, **next(each.keys for each in choices if meaning in each.meaning))


def density(analysis):
    return analysis.estimates("abundance", "density")["estimate"].item()


@pytest.mark.parametrize(
    ("name", "answer", "sites", "visits", "finds"),
    [
        ("distance-covariate-switches-shape", "describes the site", 6, 12, 24),
        ("first-row-dropped-as-units", None, 10, 30, 13),
        ("histories-change-meaning", None, 8, 32, 16),
        ("one-empty-cell-flips-na", None, 10, 30, 14),
        ("rows-as-visits-no-key", "each row is a visit", None, 18, 31),
        ("site-named-mean-refused", "real name", 5, 15, 5),
        ("small-cross-refused", None, 6, 18, 7),
    ],
)
def test_the_histories(fault, name, answer, sites, visits, finds):
    analysis = answered(fault(name), answer) if answer else Analysis(fault(name))
    assert (analysis.totals[2], analysis.finds) == (visits, finds)
    assert analysis.totals[0] == sites or not sites


@pytest.mark.parametrize(
    ("name", "answer", "by_species"),
    [
        ("advice-names-a-measurement", "added up", {"data": 722}),
        ("distance-covariate-switches-shape", "describes the site", {"lapwing": 82, "skylark": 92}),
        ("group-size-header-missed", "'individuals'", {"data": 256}),
        ("passes-added-up", None, {"data": 288}),
        ("species-code-sum-refused", "real name", {"CAR": 5, "SUM": 5}),
    ],
)
def test_the_animals(fault, name, answer, by_species):
    analysis = answered(fault(name), answer) if answer else Analysis(fault(name))
    assert analysis.by_species() == by_species
    assert name != "passes-added-up" or analysis.totals[2] == 12


def test_a_measurement_is_offered_as_no_key(fault):
    question = question_in(fault("advice-names-a-measurement"))
    assert "biomass" not in question.remedy
    assert set(question.choices[0].keys["columns"]["species"]) == {"age_class", "sex"}


def test_lengths_are_no_counts(fault):
    counts = Analysis(fault("measurements-read-as-counts")).tables["detections"]["unit_counts"]
    assert list(map(list, counts)) == [[9, 3, 2], [11, 5, 0], [12, 4, 0]]


def test_a_record_is_no_header(fault):
    with pytest.raises(InputError, match=r"(?s)looks like a record.*column_names"):
        Analysis(fault("no-header-row-read-as-species"))


def test_one_more_row_of_histories_is_one_more_site(fault):
    folder = fault("histories-change-meaning")
    with (folder / "data.csv").open("a") as file:
        file.write("0000\n")
    assert Analysis(folder).totals[0] == 9


def test_na_is_zero_with_or_without_an_empty_cell(fault):
    folder = fault("one-empty-cell-flips-na")
    whole = Analysis(folder).tables["histories"].set_index("site")["history"]
    (folder / "data.csv").write_text((folder / "data.csv").read_text().rstrip().rpartition("\n")[0])
    fewer = Analysis(folder).tables["histories"].set_index("site")["history"]
    assert fewer.to_dict().items() < whole.to_dict().items()


def test_years_in_headers_stay_years(fault):
    years = Analysis(fault("year-headers-renumbered")).tables["surveys"]["year"]
    assert sorted(set(years)) == [2000, 2001, 2002, 2005, 2010, 2015, 2020]


@pytest.mark.parametrize(
    ("name", "answer", "per_hectare"),
    [
        ("line-length-in-km", "kilometres", 0.83),
        ("lines-numbered-within-strata", "numbered within", 1.74),
        ("point-effort-ignored", None, 0.76),
    ],
)
def test_the_density(fault, name, answer, per_hectare):
    analysis = answered(fault(name), answer) if answer else Analysis(fault(name))
    assert density(analysis) == pytest.approx(per_hectare, abs=0.006)


BREAKS = {"breaks": [0, 20, 40, 60, 80, 100]}


@pytest.mark.parametrize(
    ("name", "model", "as_expected", "quantity", "expected", "digits"),
    [
        ("init-bands-taken-for-visits", BREAKS, {}, "density", 0.51, 2),
        ("init-no-method-for-distances", {"type": "distance"}, BREAKS, "density", 1.37, 2),
        (
            "init-n-mixture-for-passes",
            {"type": "removal"},
            {"numbers": "poisson"},
            "total_present",
            395,
            0,
        ),
    ],
)
def test_init_finds_the_model(
    fault, tmp_path, name, model, as_expected, quantity, expected, digits
):
    """`as_expected` has the keys by which EXPECTED.md's model differs from that of `init`."""
    analysis = init(tmp_path / "new", fault(name) / "data.csv")
    [written] = analysis.stages["abundance"]["models"].values()
    assert set(analysis.stages) == {"abundance"} and written.items() >= model.items()
    rows = analysis.estimates("abundance", quantity, models={"m": written | as_expected})
    assert round(rows["estimate"].item(), digits) == expected


@pytest.mark.parametrize(
    ("name", "design"),
    [("init-n-mixture-for-passes", "removal"), ("init-bands-taken-for-visits", "distance")],
)
def test_the_stages_are_told_that_the_visits_are_no_repeats(fault, name, design):
    assert read_source(fault(name) / "data.csv")[0].about.design == design


def test_init_offers_time_as_the_year_without_a_terminal(fault, tmp_path):
    create_for(tmp_path / "new", [fault("init-years-taken-for-visits") / "data.csv"])
    config = tmp_path / "new/config.yaml"
    config.write_text(
        config.read_text().replace("# columns: {year: time}", "columns: {year: time}")
    )
    trends = Analysis(tmp_path / "new").estimates("population_trends", "trend")
    assert trends["estimate"].iat[0] == pytest.approx(-11, abs=2)
