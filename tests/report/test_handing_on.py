"""The parts of a page that a director reads first, and the config's block `report`."""

from pathlib import Path

import duckdb
import pytest

from pipeline_lib.config.document import Document
from pipeline_lib.config.load import validate
from pipeline_lib.errors import InputError
from pipeline_lib.methods.common.trends.blocks import extremes_figure
from pipeline_lib.report.blocks import SEARCH, Bullets, Text
from pipeline_lib.report.cards import card
from pipeline_lib.report.contract import Topic
from pipeline_lib.report.references import in_text
from pipeline_lib.report.results import Results
from pipeline_lib.report.sentences import Speaker
from pipeline_lib.report.species_table import species_table

FINDING = {
    **{"stage": "population_trends", "quantity": "trend", "title": "Trend", "unit": "% a year"},
    **{"estimate": 2.0, "lower": 1.0, "upper": 3.0, "year_from": 2000, "year_to": 2020},
    **{"verdict": "increase", "text": "It rose.", "main": False},
}


def report_of(value):
    return validate(Document(Path("config.yaml"), {"report": value}), needs_source=False).top.report


def test_true_and_false_stay_and_an_empty_block_writes_the_report():
    assert report_of(True) is True and report_of(False) is False
    assert report_of({}) and report_of({"date": 2026}).date == "2026"


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot be read"), (b"%PDF-1.4", "no image"), (b"\x89PNG" * 600_000, "over 2 MB")],
    ids=["missing", "pdf", "large"],
)
def test_a_bad_logo_stops_the_run_before_it_starts(tmp_path, content, words):
    if content:
        (tmp_path / "logo.png").write_bytes(content)
    with pytest.raises(InputError, match=words):
        report_of({"logo": str(tmp_path / "logo.png")})


def test_a_misspelt_key_is_named():
    with pytest.raises(InputError, match="unknown key 'titel'"):
        report_of({"titel": "Birds"})


@pytest.mark.parametrize(
    ("changes", "badge"),
    [
        ({}, ("Clear rise", "up")),
        ({"verdict": "decrease"}, ("Clear fall", "down")),
        ({"verdict": "cannot_tell"}, ("Cannot tell: read why below", "")),
        ({"verdict": "cannot_tell", "lower": -1.0}, ("Cannot tell", "")),
        ({"quantity": "lasting_loss"}, ("Clear loss", "down")),
        ({"stage": "site_trends", "verdict": "decrease"}, ("Clearly lower", "down")),
    ],
)
def test_a_badge_says_which_way(changes, badge):
    shown = card(FINDING | changes)
    assert (shown.verdict_in_words, shown.tone) == badge


def test_a_change_in_per_cent_has_its_signs_whatever_the_verdict():
    assert card(FINDING | {"lower": 1.1}).number == "+2.0%"
    unsure = card(FINDING | {"lower": -0.3, "verdict": "cannot_tell"})
    assert (unsure.number, unsure.detail) == ("+2.0%", "95% interval -0.3% to +3.0%, 2000–2020")


def test_a_tallys_card_does_not_repeat_its_sentence():
    tally = {"estimate": 36.0, "lower": None, "upper": None, "verdict": "estimate"}
    shown = card(FINDING | tally | {"unit": "species", "text": "In all, 36 of 184 species fell."})
    assert (shown.number, shown.unit, shown.detail) == ("36", "of 184", "2000–2020")


def test_a_difference_between_shares_is_in_points_on_its_card():
    effect = {"quantity": "effect", "unit": "share", "estimate": 0.56, "lower": 0.26, "upper": 0.74}
    shown = card(FINDING | effect)
    assert (shown.number, shown.detail) == ("56 points", "95% interval 26 to 74, 2000–2020")


def test_a_refrain_is_said_once_but_a_verdict_every_time():
    speaker = Speaker([Topic("Trends", list, refrains=[" Counts may drift."])])
    texts = [f"{name} changed. It is uncertain. Counts may drift." for name in "AB"]
    findings = [FINDING | {"text": text, "main": text == texts[0]} for text in texts]
    assert speaker.told(findings) == [
        Text(texts[0], "Trend"),
        Bullets(["B changed. It is uncertain."]),
    ]


def test_a_species_is_searched_by_its_family_its_scientific_name_and_its_groups():
    database = duckdb.connect().execute(
        """
        CREATE TABLE species AS SELECT 'b' AS species, 'Bobolink' AS common_name,
            'Dolichonyx oryzivorus' AS scientific_name, 'Icteridae' AS family;
        CREATE TABLE histories AS SELECT '' AS region, 'a' AS site, 'b' AS species, '1' AS history;
        CREATE TABLE group_members AS SELECT 'grassland' AS species_group, 'b' AS species;
        """
    )
    row = species_table([], Results(database), None).rows["b"]
    assert row[SEARCH] == "b Dolichonyx oryzivorus Icteridae grassland"


def test_a_species_of_low_credibility_is_ranked_and_marked():
    rows = [
        FINDING
        | {"species": code, "estimate": trend, "credibility": credibility, "total_differs": False}
        | {"direction": "falling", "category": "decline", "change": {"estimate": -90}}
        for code, trend, credibility in [("a", -3.0, "blue"), ("b", -12.9, "red")]
    ]
    [figure] = extremes_figure(rows, {"a": "Bobolink", "b": "Connecticut Warbler"})
    names = [row["species"] for row in figure.chart["data"]["values"]]
    assert names == ["Bobolink", "Connecticut Warbler *"] and "low credibility" in figure.caption


@pytest.mark.parametrize(
    ("reference", "cited"),
    [
        (
            "Pardieck, K.L., Ziolkowski Jr., D.J., and Hudson, M.-A.R., 2018, Data",
            "Pardieck et al. 2018",
        ),
        (
            "Cartuyvels E, Adriaens T (2021). Camera trap observations",
            "Cartuyvels and Adriaens 2021",
        ),
        ("Bird Survey Dataset, U.S. Geological Survey.", "Bird Survey Dataset"),
    ],
)
def test_the_data_are_cited_by_author_and_year(reference, cited):
    assert in_text(reference) == cited
