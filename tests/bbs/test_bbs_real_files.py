"""The published files of each release, against figures measured on them with other tools."""

from collections import Counter

import pytest

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.archives import walk
from pipeline_lib.ingest.bbs.species_list import parse_taxa, read_species_list
from pipeline_lib.ingest.bbs.taxa import as_species
from tests.bbs.bbs_files import TEN, csv, put, read, ten


@pytest.fixture
def bbs(shared):
    return shared / "data" / "bbs"


def test_wisconsin(bbs):
    result = read(bbs / "release2018", regions=["WI"], taxa="recorded")
    surveyed = {(row["site"], row["year"]) for row in result.tables["surveys"]}
    assert len(surveyed) == 3538
    assert sum((site, year + 1) in surveyed for site, year in surveyed) == 3136
    dropped = sum(each.rows for each in result.notes if each.action == "dropped")
    assert len(result.counts) + dropped == 243_008
    # Nichols et al. (1998), Table 2.
    for year, frequencies in (1970, [17, 19, 9, 10, 11]), (1990, [23, 15, 9, 12, 21]):
        found = Counter(
            5 - c.count(0) for key, c in result.counts.items() if key[:2] == ("1", year)
        )
        assert [found[n] for n in range(1, 6)] == frequencies
    assert "participants" in result.reading.credit
    assert not result.reading.simulated


def test_nunavut_by_stop_sums_to_its_ten_stop_files(bbs):
    paths = [bbs / "fifty_stop", bbs / "release2018/States/Nunavut.zip"]
    paths.append(bbs / "release2022/States/Nunavut.csv.gz")
    first, *others = (read(path).tables for path in [*paths, paths])
    assert (len(first["detections"]), len(first["surveys"])) == (394, 17)
    assert others == [first] * 3


@pytest.mark.parametrize(
    ("release", "region", "rows", "small_tables"),
    [
        ("legacy", "AZ", 59_231, [1464, 5514]),
        ("release2019", "NV", 26_528, [753, 5745]),
        ("release2022", "RI", 5_736, [761, 5784]),
        ("release2025", "NV", 30_031, [763, 5838]),
    ],
)
def test_each_vintage_accounts_for_every_row(bbs, release, region, rows, small_tables):
    result = read([bbs / release, bbs / "docs"], regions=[region], taxa="recorded")
    dropped = sum(each.rows for each in result.notes if each.action == "dropped")
    assert len(result.counts) + dropped == rows
    roles = {file.role: file.rows for file in result.reading.files}
    assert [roles["species list"], roles["routes"]] == small_tables
    unplaced = result.column("sites", "latitude").count(None)
    assert unplaced == result.reasons.get("route_without_place", 0)
    assert unplaced == 0 or release == "legacy"  # whose route table is older than its counts


def test_releases_that_disagree(bbs):
    with pytest.raises(InputError, match=r"release2019.*disagree about NV.*AOU 2250.*release2025"):
        read([bbs / "release2019", bbs / "release2025"], regions=["NV"])


@pytest.mark.parametrize(
    "name",
    [
        *("legacy/SpeciesList.txt.gz", "release2019/SpeciesList.txt"),
        *("release2022/SpeciesList.txt", "release2024/SpeciesList.csv"),
        "release2025/SpeciesList.csv",
    ],
)
def test_forms_merge_as_in_bbsbayes2(bbs, name):
    (member,) = walk([bbs / name])
    taxonomy = as_species(dict(parse_taxa(read_species_list(member))))
    forms = {4123: (4120, 4130, 4125), 5677: (5670, 5671, 5680, 5660, 5690), 6556: (6550, 6560)}
    forms |= {3370: (3380,), 1690: (1691,), 1730: (1740,)}
    if "2025" in name:
        forms |= {4642: (4640, 4641), 5275: (5270, 5280)}
    for species, codes in forms.items():
        assert [taxonomy.merged[code] for code in codes] == [species] * len(codes)
    assert not taxonomy.dropped.keys() & {*taxonomy.merged, *taxonomy.merged.values(), 3152}
    assert {taxonomy.dropped[code] for code in (4665, 2035, 534)} == {"unidentified"}
    assert {taxonomy.dropped[code] for code in (1326, 6412, 6413)} == {"hybrid"}


@pytest.mark.parametrize(
    ("release", "crows"),
    [
        ("release2019/SpeciesList.txt", {"4880": 5, "4890": 5}),
        ("release2022/SpeciesList.txt", {"4880": 15}),
        ("release2024/SpeciesList.csv", {"4880": 15}),
        ("release2025/SpeciesList.csv", {"4880": 15}),
    ],
)
def test_the_crows_are_one_species_once_the_list_says_so(shared, tmp_path, release, crows):
    put(tmp_path, {"wi.csv": csv(TEN, ten(4880), ten(4882), ten(4890))})
    paths = [tmp_path, shared / "data/bbs" / release]
    result = read(paths)
    assert {row["species"]: row["count"] for row in result.tables["detections"]} == crows
    assert "code_not_in_list" not in result.reasons
    assert len(read(paths, taxa="recorded").counts) == 3
