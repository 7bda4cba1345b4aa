"""Darwin Core archives of sampling events."""

import numpy as np
import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.package import File
from pipeline_lib.ingest.dwca.metadata import credit, parse_xml
from scripts.format_samples import DWCA, HUMBOLDT, SAMPLES
from scripts.fuzz_formats import trial
from tests.bbs.bbs_files import csv, put
from tests.formats.reading import Read, asked, sample

META, EVENTS, FINDS = "meta.xml", "event.txt", "occurrence.txt"
TOAD, FROG, SNAKE = "Bufo bufo", "Rana temporaria", "Natrix natrix"


def loose(folder, events, finds, **keys):
    finds = csv("eventID,scientificName,individualCount,class", *finds)
    return Read("dwca", put(folder, {"event.csv": csv(*events), "occurrence.csv": finds}), **keys)


def test_children_inherit_and_zeros_come_from_the_events(tmp_path):
    read = sample("dwca", tmp_path)
    assert read.found == {
        ("A", 2024, TOAD): "10",
        ("A", 2024, FROG): "01",
        ("B", 2024, SNAKE): "10",
    }
    assert read.finds["count"].tolist() == pytest.approx([5, np.nan, 1], nan_ok=True)
    assert read.by_site("visit_name") == {"A": ["v1", "v2"], "B": ["v3", "v4"]}
    assert read.by_site("effort") == {"A": [400, 500], "B": [300, 300]}
    assert read.sites[["habitat", "country"]].values.tolist() == [
        ['"wet', "Utopia"],
        ["dry", "Utopia"],
    ]
    assert read.reasons["zeros_assumed"] == 4
    assert "zeros_assumed" not in sample("dwca", tmp_path, complete_lists=True).reasons


def test_effort_is_never_inherited_and_other_finds_are_reported(tmp_path):
    read = sample("dwca", tmp_path, unit="level 3")
    assert (read.totals, read.reasons["outside_units"]) == ({TOAD: 2}, 4)
    assert "effort" not in read.units


def test_a_status_that_disagrees_with_the_count(tmp_path):
    edits = (FINDS, "3\t\t", "3\tnotDetected\t"), (FINDS, "natrix\t1", "natrix\t0")
    read = sample("dwca", tmp_path, *edits)
    assert (read.totals, read.reasons["status_conflict"]) == ({TOAD: 2, FROG: 0}, 2)


@pytest.mark.parametrize(("kind", "total"), [("Individuals", 5), ("% cover", 0)])
def test_a_quantity_counts_only_if_it_is_of_individuals(tmp_path, kind, total):
    field = f'<field term="dwc:organismQuantityType" default="{kind}"/></extension>'
    edits = (META, "individualCount", "organismQuantity"), (META, "</extension>", field)
    read = sample("dwca", tmp_path, *edits)
    assert (read.totals[TOAD], read.found["A", 2024, TOAD]) == (total, "10")


def test_sightings_are_not_taken_for_surveys(tmp_path):
    events = ["eventID,parentEventID,locationID,eventDate", "r1,,A,2024-05-01", "r2,,A,2024-05-02"]
    events += ["s1,r1,,2024-05-01", "s2,r1,,2024-05-01"]
    finds = [f"s1,{TOAD},1,", f"s2,{TOAD},2,"]
    with pytest.raises(InputError, match=r"2 events of 'level 2'.*`unit: level 1`"):
        loose(tmp_path, events, finds)
    read = loose(tmp_path, events, finds, unit="level 1")
    assert (read.found, read.totals) == ({("A", 2024, TOAD): "10"}, {TOAD: 3})


def test_measurements_and_nets_never_set_are_no_zeros(tmp_path):
    events = ["eventID,locationID,year,samplingProtocol,sampleSizeValue", "n1,A,2024,net,1"]
    events += ["n2,A,2024,net,1", "n3,A,2024,net,0", "w1,A,2024,pH,", "n4,A,,net,1"]
    finds = [f"n1,{TOAD},1,", f"n4,{TOAD},1,", f"n9,{TOAD},1,"]
    with pytest.raises(InputError, match=r"`protocols: \[net\]`"):
        loose(tmp_path, events, finds)
    read = loose(tmp_path, events, finds, protocols="net")
    assert read.found == {("A", 2024, TOAD): "10"}
    dropped = ("other_protocol", "no_effort", "no_date", "event_left_out", "unknown_event")
    assert [read.reasons[reason] for reason in dropped] == [1] * 5
    assert loose(tmp_path, events, finds, protocols="all").found["A", 2024, TOAD] == "100"


def test_the_humboldt_scope_decides_the_zeros(tmp_path):
    events = [
        "eventID,locationID,year,targetTaxonomicScope,excludedTaxonomicScope,"
        "isTaxonomicScopeFullyReported",
        "e1,A,2024,Amphibia,,true",
        "e2,A,2024,Amphibia,,true",
        "e3,A,2024,Amphibia,Rana,true",
        "e4,A,2024,Amphibia,,false",
    ]
    finds = [f"e1,{TOAD},1,Amphibia", f"e1,{FROG},1,Amphibia", f"e4,{FROG},1,Amphibia"]
    read = loose(tmp_path, events, [*finds, f"e2,{SNAKE},1,Reptilia"])
    assert read.found == {("A", 2024, TOAD): "100.", ("A", 2024, FROG): "10.1"}
    assert (read.reasons["outside_scope"], "zeros_assumed" in read.reasons) == (1, False)
    with pytest.raises(InputError, match="gives no zeros"):
        loose(tmp_path, events, finds, complete_lists=False)


def test_the_humboldt_extension_of_a_parent(tmp_path):
    extension = """<extension rowType="http://rs.tdwg.org/eco/terms/Event">
        <files><location>./eco.csv</location></files><coreId index="0"/>
        <field index="1" term="http://rs.tdwg.org/eco/terms/excludedTaxonomicScope"/>
        </extension></archive>"""
    edit = (META, "</archive>", extension)
    read = sample("dwca", tmp_path, edit, files={"eco.csv": 'p1,"Aves | Reptilia"\n'})
    assert read.found["A", 2024, SNAKE] == ".."


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((EVENTS, "p1\t\tA", "p1\ts1\tA"), "row 2: .* run in a circle"),
        ((EVENTS, "v4\t", "v3\t"), "row 7: .* earlier row"),
        ((EVENTS, "2024-05-09", "2024-02-30"), "row 3: .* does not exist"),
        ((EVENTS, "2024-05-09", "spring"), "row 3: .* is not a date"),
        ((EVENTS, "\tdry\nv4", "\nv4"), "row 6: has 6 fields"),
        ((EVENTS, "locationID\teventDate", "eventDate\tlocationID"), "another column"),
        ((FINDS, "absent", "afwezig"), "row 5: the occurrenceStatus"),
        ((FINDS, "bufo\t2", "bufo\t-2"), "row 2: .* negative"),
        ((META, 'terms/Event"', 'terms/Occurrence"'), "publisher's own"),
        ((META, ">event.txt", ">https://example.org/event.txt"), "nothing is downloaded"),
        ((META, "</archive>", "<a>" * 200), "nested more than 100"),
        ((META, "</archive>", "<a/>" * 500_001), "more than 500,000"),
        ((META, "</archive>", "&outside;</archive>"), "not valid XML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_archives(tmp_path, edit, words):
    with pytest.raises(InputError, match=words):
        sample("dwca", tmp_path, edit)


@pytest.mark.parametrize(("file", "root"), [(META, "<archive "), ("eml.xml", "<eml:eml ")])
def test_no_entity_is_ever_loaded(tmp_path, file, root):
    (tmp_path / "outside.txt").write_text("private")
    doctype = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{(tmp_path / "outside.txt").as_uri()}">]>'
    with pytest.raises(InputError, match="DOCTYPE"):
        sample("dwca", tmp_path / "archive", (file, root, doctype + root))


def test_declared_encodings_are_followed_and_can_be_overruled(tmp_path):
    eml = '<?xml version="1.0" encoding="cp932"?><eml><dataset><title>池</title></dataset></eml>'
    assert credit(parse_xml(File("eml.xml", eml.encode("cp932")))) == "池."
    finds = (DWCA[FINDS].replace(SNAKE, "Natrix hélvetica") + "  \n").encode("cp1252")
    with pytest.raises(InputError, match=r"read: \{encoding"):
        sample("dwca", tmp_path, files={FINDS: finds})
    read = sample("dwca", tmp_path, files={FINDS: finds}, read={"encoding": "cp1252"})
    assert "Natrix hélvetica" in read.totals


def test_damaged_files_of_every_format_are_read_or_refused():
    rng = np.random.default_rng(0)
    assert {trial(rng)[0] for _ in range(30)} == {None, "read"}


def test_a_table_that_is_listed_many_times_is_read_once(tmp_path):
    meta = SAMPLES["dwca"][0]["meta.xml"]
    extension = meta[meta.index("<extension") : meta.index("</archive>")]
    copies = "".join(extension.replace(">occurrence", f">{'./' * n}Occurrence") for n in range(200))
    read = sample("dwca", tmp_path / "many", ("meta.xml", "</archive>", copies + "</archive>"))
    assert read.totals == sample("dwca", tmp_path / "one").totals


def test_a_misspelt_event_would_leave_false_zeros(tmp_path):
    put(tmp_path, {**HUMBOLDT, "occurrence.csv": HUMBOLDT["occurrence.csv"].replace("v3", "vv3")})
    assert "'vv3', which is not listed, while 'v3'" in asked(Read, "dwca", tmp_path).cause
    assert Read("dwca", tmp_path, unknown_events="leave_out").totals == {"Bufo bufo": 5}


def test_the_order_of_day_and_month_is_asked(tmp_path):
    edit = ("event.txt", "2024-05-09", "09/05/2024")
    question = asked(sample, "dwca", tmp_path, edit)
    assert [each.keys["read"]["date_order"] for each in question.choices] == ["dmy", "mdy"]
    answered = sample("dwca", tmp_path, edit, **question.choices[0].keys)
    assert answered.found == sample("dwca", tmp_path).found
