"""Small invented inputs that were once read wrongly, each against its right value."""

import pytest
import yaml

from pipeline_lib.ingest.questions import Question
from tests.formats.reading import Read
from validation.running import stage_tables


@pytest.fixture
def fault(shared, monkeypatch):
    def read(name, **more):
        monkeypatch.chdir(shared / "faults" / name)
        with open("config.yaml", encoding="utf-8") as config:
            keys = yaml.safe_load(config)["source"]
        return Read(keys.pop("format"), **keys | more)

    return read


def asked(read, *arguments, **keys):
    with pytest.raises(Question) as question:
        read(*arguments, **keys)
    return question.value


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
    assert (finds_and_sites(of_sites), of_sites.sites["shore"].nunique()) == ({"toads": (14, 11)}, 2)
    of_visits = fault("presence-text-survey-covariate")
    assert finds_and_sites(of_visits) == {"toads": (11, 7)}
    assert of_visits.visits["weather"].nunique() == 2


def test_the_sledge_hauls_of_obis(shared):
    folder = shared / "data" / "field" / "obis"
    question = asked(Read, "dwca", folder)
    assert "246 of 358" in question.cause
    read = Read("dwca", folder, site="locality", **question.choices[0].keys)
    assert (len(read.sites), len(read.visits)) == (97, 112)
    assert (len(read.finds), len(read.species)) == (4548, 534)
