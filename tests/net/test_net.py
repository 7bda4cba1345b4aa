"""Every finding, chart, map, table and card says what the result tables hold."""

import pytest

from pipeline_lib.methods.frame.registry import STAGES, STUDIES
from tests.net.claims import MODULES, claims_of
from tests.net.conftest import ANALYSES
from tests.net.printed import intervals_and_others, numbers_in
from tests.net.sentences import faults_of_findings
from tests.net.tracing import faults_of_figures

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("net")]

IN_NO_ANALYSIS = {
    ("community_change", "sites_standing_out"),
    ("community_change", "species_standing_out"),
    ("occupancy", "species_estimated"),
}


def require_none(faults):
    first = dict(reversed(list(faults)))
    if first:
        pytest.fail("\n\n".join(f"{what}: {fault}" for what, fault in first.items()), False)


def test_every_method_is_in_an_analysis(analysis_named):
    configs = [analysis_named(name).config for name in ANALYSES]
    ran = {stage for config in configs for stage in config["stages"]}
    ran |= {study["method"] for config in configs for study in config["studies"].values()}
    assert ran == {*STAGES, *STUDIES}


def test_every_claim_meets_a_finding(analysis_named):
    """Or an analysis could lose a finding, and its sentence would go unchecked."""
    findings = [row for name in ANALYSES for row in analysis_named(name).rows("FROM findings")]
    met = {(row["stage"], claims_of(row["stage"]).pattern_of(row["quantity"])) for row in findings}
    claims = {(method, pattern) for method in MODULES for pattern in claims_of(method).findings}
    assert claims - met == IN_NO_ANALYSIS


def test_findings_and_their_sentences(published):
    assert published.rows("FROM findings")
    require_none(faults_of_findings(published))


def test_charts_maps_and_tables(published):
    assert any(shown.is_map for page in published.pages for shown in page.shown)
    require_none(faults_of_figures(published))


def test_each_card_shows_a_finding_of_its_page(published):
    assert any(page.cards for page in published.pages)
    require_none(_faults_of_cards(published))


def _faults_of_cards(published):
    findings = published.rows("FROM findings")
    for page in published.pages:
        scope = published.scope_of(page) | {"study": published.study_of(page)}
        of_page = [f for f in findings if scope.items() <= f.items()]
        for card in page.cards:
            own = [f for f in of_page if (card["chosen"] | scope).items() <= f.items()]
            if not any(card["title"].startswith(f["title"]) and _shows(card, f) for f in own):
                yield card["title"], f"no finding has the numbers of {card}, on {page.name}"


def _shows(card, finding):
    shown = list(zip(numbers_in(card["number"])[:1], ["estimate"], strict=False))
    if card["detail"].startswith("95% interval"):
        shown = list(zip(_interval(card), ["estimate", "lower", "upper"], strict=False))
    elif card["detail"].startswith("95% limits"):
        shown = []
    is_percent = (finding["unit"] or "").startswith("%")
    return card["class"] == finding["verdict"] and all(
        number.shows(finding[name], is_percent) for number, name in shown
    )


def _interval(card):
    triples, _ = intervals_and_others(f"{card['number']} ({card['detail']})")
    return triples[0] if triples else []
