"""Under the config that `init` wrote, no row changes how another is read."""

from contextlib import suppress

import numpy as np
import pytest
import yaml

from pipeline_lib.errors import InputError
from pipeline_lib.guide.new_folder import create_for
from scripts.table_samples import read_source
from tests.table.answering import User

# Each has a header, its cells for `init`, and those of later rows, which would tempt a new guess.
TABLES = {
    "marks": ("site,y1,y2,y3", ["yes no no", "yes no", "no yes"], ["3 yes NA", "0 no ", "2 x"]),
    "units": ("site,y1,y2", ["0 1", "0 1"], ["n", "n"]),
    "NA for zeros": ("site,y1,y2,y3", ["1 NA NA"] * 3, ["1 0 "] * 3),
    "a distance to a road": (
        "site,visit,species,count,distance",
        ["1 2", "a b", "0 1 2", "40"],
        ["3", "c", "1", "41 7"],
    ),
    "distances": (
        "site,effort,species,distance,size",
        ["2", "a b", "5 12.5 30 44", "1 2"],
        ["2", "c", "8 9", "0 "],
    ),
    "passes": (
        "site,date,pass,count",
        ["2020-05-01", "1 2 3", "0 4 9"],
        ["2020-05-01", "1", "0 5"],
    ),
    "years": ("site,2001,2002,2005", ["3 8 NA"] * 3, ["0 999 "] * 3),
    "rows as visits": (
        "site,year,frog,toad,newt",
        ["2020", "0 1", "0 1", "0 1"],
        ["2021", "2 ", "0", "yes"],
    ),
    "replicates": ("site,visit,pcr1,pcr2", ["1 2", "0 1", "0 1"], ["1", "2", "3"]),
    "histories": ("site,ch", ["0110 1000 0011"], ["0000 1.1."]),
    "genera": (
        "site,visit,genus,species,count",
        ["1 2", "Ursus Lepus", "americanus", "0 1"],
        ["1", "Vulpes", "VV", "1"],
    ),
    "dates": ("site,date,count", ["13/04/2020 01/05/2020 02/06/2020", "0 2"], ["03/04/2020", "1"]),
}
ANSWERS = {
    "NA for zeros": {"blanks but no zero": "none found"},
    "replicates": {"Where are the counts": "replicate"},
}
DESIGNS = {"distances": "distance", "passes": "removal", "years": "yearly_counts"}


def random_rows(header, pools, prefix, n_sites, rng):
    names, rows = header.split(",")[1:], {}
    n_per_site = 12 if {"visit", "date", "distance", "year"} & set(names) else 1
    for site in np.repeat(range(n_sites), n_per_site):
        row = {name: rng.choice(pool.split(" ")) for name, pool in zip(names, pools, strict=True)}
        keys = [row[name] for name in ("visit", "date", "pass", "genus", "species") if name in row]
        is_list = "size" in row or "frog" in row
        rows[(site, *keys, len(rows) * is_list)] = ",".join([f"{prefix}{site}", *row.values()])
    return list(rows.values())


def by_site(path, header, rows, keys):
    """Each site's finds. A visit is known by its name, since dates are counted off."""
    path.write_text("\n".join([header, *rows]) + "\n")
    tables = {name: table.to_pylist() for name, table in read_source(path, **keys)[1].items()}
    sites = {row["site"]: [] for row in tables["sites"]}
    names = {}
    for row in tables["visits"]:
        name = None if keys.get("each_row") == "visit" else row["visit_name"] or row["visit"]
        names[row["site"], row["year"], row["visit"]] = name
        sites[row["site"]].append((row["year"], name))
    for row in tables["detections"]:
        for visit, count in enumerate(row["unit_counts"], 1):
            if count or visit in (row["uncounted_units"] or ()):
                name = names[row["site"], row["year"], visit]
                sites[row["site"]].append(
                    (row["year"], name, row["species"], count, row["distances"])
                )
    return {site: sorted(map(str, entries)) for site, entries in sites.items()}


@pytest.mark.parametrize("name", TABLES)
def test_adding_removing_and_reordering_rows(tmp_path, name):
    rng, (header, usual, odd) = np.random.default_rng(22), TABLES[name]
    path, rows = tmp_path / "data.csv", random_rows(header, usual, "s", 8, rng)
    path.write_text("\n".join([header, *rows]) + "\n")
    design = DESIGNS.get(name, "repeat_visits")
    create_for(tmp_path / "new", [path], design, User(ANSWERS.get(name, {})))
    keys = yaml.safe_load((tmp_path / "new/config.yaml").read_text())["source"]
    del keys["path"]
    expected, n_read = by_site(path, header, rows, keys), 0
    for _ in range(6):
        kept = set(rng.choice(list(expected), rng.integers(1, len(expected)), replace=False))
        fewer = [row for row in rows if row.split(",")[0] in kept]
        added = random_rows(header, odd, "new", rng.integers(0, 12), rng)
        # A cell that the reading does not explain may stop it, but that is all that it may do.
        with suppress(InputError):
            found = by_site(path, header, list(rng.permutation(fewer + added)), keys)
            assert {site: found[site] for site in kept} == {site: expected[site] for site in kept}
            n_read += 1
    assert n_read >= 3
