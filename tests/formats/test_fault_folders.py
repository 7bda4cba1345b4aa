"""Small invented inputs that were once read wrongly, each against its right value."""

from pathlib import Path

import pytest
import yaml

from tests.formats.reading import Read, asked
from validation.running import stage_tables


@pytest.fixture
def fault(shared, monkeypatch):
    def read(name, **more):
        monkeypatch.chdir(shared / "faults" / name)
        keys = yaml.safe_load(Path("config.yaml").read_text("utf-8"))["source"]
        return Read(keys.pop("format"), **keys | more)

    return read


def finds_and_sites(read):
    finds = read.finds.groupby("species")["site"]
    return {name: (len(sites), sites.nunique()) for name, sites in finds}


def detection(read):
    rows = stage_tables(read.survey, "occupancy")["occupancy"].to_pandas()
    return rows.query("quantity == 'detection'").set_index("species")["estimate"].to_dict()


def test_instruments_give_no_zeros(fault):
    question = asked(fault, "dwca-instrument-events-as-zeros")
    assert "16 of 32 events have no occurrence" in question.cause
    assert question.choices[0].keys == {"empty_events": ["ctd", "secchi"]}
    for answer, n_visits in ((["CTD", "secchi"], 16), ("leave_out", 16), ("zeros", 32)):
        assert len(fault("dwca-instrument-events-as-zeros", empty_events=answer).visits) == n_visits


def test_absent_taxa_are_zeros(fault):
    read = fault("humboldt-absent-taxa")
    assert (len(read.sites), len(read.visits)) == (8, 24)
    assert finds_and_sites(read) == {"Sitta europaea": (7, 5), "Certhia familiaris": (10, 6)}
    assert "." not in "".join(read.found.values())


def test_an_inclusive_total_is_not_added_to_its_parts(fault):
    read = fault("humboldt-inclusive-total")
    assert (len(read.finds), read.totals) == (18, {"Triturus cristatus": 76})
    assert read.finds.groupby("site")["count"].max().sum() == 28


def test_an_incomplete_list_gives_no_zeros(fault):
    read = fault("humboldt-incomplete-list")
    assert "".join(read.found.values()).count(".") == 30
    expected = {"Certhia familiaris": 1, "Sitta europaea": 0.91}
    assert detection(read) == pytest.approx(expected, abs=0.005)


def test_a_scope_may_name_authors(fault):
    expected = {"Sitta europaea": (8, 6), "Certhia familiaris": (13, 6)}
    assert finds_and_sites(fault("humboldt-scope-with-author")) == expected


def test_counts_of_two_digits(fault):
    read = fault("mark-two-digit-counts", **asked(fault, "mark-two-digit-counts").choices[0].keys)
    assert (len(read.visits), read.totals) == (100, {"newts": 718})
    assert read.finds.groupby("site")["count"].max().sum() == 214


def test_covariates_of_presence(fault):
    commas = fault("presence-decimal-commas")
    assert finds_and_sites(commas) == {"toads": (14, 7)}
    assert commas.sites.set_index("site")["depth"].iloc[0] == 0.8
    of_sites = fault("presence-text-site-covariate")
    assert (finds_and_sites(of_sites), of_sites.sites["shore"].nunique()) == (
        {"toads": (14, 11)},
        2,
    )
    of_visits = fault("presence-text-survey-covariate")
    assert finds_and_sites(of_visits) == {"toads": (11, 7)}
    assert of_visits.visits["weather"].nunique() == 2


def test_the_sledge_hauls_of_obis(shared):
    folder = shared / "data" / "field" / "obis"
    question = asked(Read, "dwca", folder)
    assert "246 of 358" in question.cause
    read = Read("dwca", folder, site="locality", **question.choices[0].keys)
    assert (len(read.sites), len(read.visits)) == (97, 112)
    # Seven of the 4,548 finds are rows without a name.
    assert (len(read.finds), read.reasons["no_name"], len(read.species)) == (4541, 7, 534)


def test_birdnet_asks_for_its_paths_and_then_for_a_threshold(fault):
    question = asked(fault, "birdnet-refused")
    paths = question.choices[0].keys
    assert (question.file, paths) == ("detections.csv", {"path_pattern": "{site}/{date}_{time}"})
    assert asked(fault, "birdnet-refused", **paths).choices[0].keys == {"min_confidence": 0.5}
    for least, n_finds in ((0, 7), (0.5, 6)):
        read = fault("birdnet-refused", min_confidence=least, **paths)
        assert (len(read.sites), len(read.visits), len(read.finds)) == (3, 12, n_finds)
    about = read.survey.about
    assert (about.effort_unit, about.count_word) == ("recorder day", "record")
    assert not about.has_observers


def test_a_confidence_needs_a_threshold(fault):
    assert "keeps 11" in asked(fault, "cameras-confidence-ignored").remedy
    read = fault("cameras-confidence-ignored", min_confidence=0.5)
    assert (len(read.sites), finds_and_sites(read)) == (10, {"nightjar": (11, 3)})


@pytest.mark.parametrize("name", ["epithet-taken-as-species", "wildlife-insights-refused"])
def test_genus_and_species_are_one_name(fault, name):
    read = fault(name)
    assert len(read.sites) == 6
    stations = read.finds.groupby("species")["site"].nunique().to_dict()
    assert stations == {"Ursus americanus": 2, "Lepus americanus": 3, "Vulpes vulpes": 3}


def test_a_mistyped_year_of_retrieval(fault):
    question = asked(fault, "retrieval-year-mistyped")
    assert question.row == 5
    assert "'C4' ends in the future, and lasts 36,552 days, where 28 is usual" in question.cause


def test_groups_of_deployments_are_seasons(fault):
    read = fault("camtrap-dp-deployment-groups")
    assert read.visits.groupby("year").size().tolist() == [40, 40]
    assert read.finds.groupby("year")["site"].nunique().tolist() == [9, 2]
    assert len(fault("camtrap-dp-deployment-groups", session_group=False).surveys) == 10


@pytest.mark.parametrize("least", [0, 0.5])
def test_lesser_guesses_of_a_machine(fault, least):
    assert "no_threshold" in fault("camtrap-dp-machine-guesses").reasons
    read = fault("camtrap-dp-machine-guesses", min_confidence=least)
    assert (finds_and_sites(read), read.reasons["lesser_guess"]) == ({"Meles meles": (9, 6)}, 18)


def test_the_level_is_chosen_by_event(fault):
    expected = {"Capreolus capreolus": (17, 6), "Martes martes": (9, 4)}
    assert finds_and_sites(fault("camtrap-dp-mixed-levels")) == expected


def test_rounded_coordinates_make_no_site(fault):
    read = fault("camtrap-dp-rounded-coordinates")
    assert (len(read.sites), len(read.visits)) == (12, 48)
    assert finds_and_sites(read) == {"Felis silvestris": (9, 4)}
