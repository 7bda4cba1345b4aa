"""`detectflow check` ends with a picture of the survey, and tries the formulas first."""

from pathlib import Path

import pytest
import yaml

from pipeline_lib.config.load import load_config
from pipeline_lib.errors import InputError
from pipeline_lib.guide.check.describe import describe
from tests.table.field_sheets import write

pytestmark = pytest.mark.usefixtures("in_empty_folder")

PONDS = (
    "site,year,species,depth,flat,v1,v2,v3 | P10,2020,frog,0,1,1,0, | P10,2021,frog,0,1,0,X,2 | "
    "P2,2020,frog,4,1,0,0,0 | P2,2020,toad,4,1,0,3,0 | P3,2021,toad,2,1,1,1,0"
)


def checked(config, data=PONDS):
    write({"data.csv": data})
    source = {"source": {"format": "table", "path": "data.csv"}}
    Path("config.yaml").write_text(yaml.safe_dump(source | yaml.safe_load(config)))
    return "\n".join(describe(load_config([Path("config.yaml")])))


def occupancy(model):
    return f"stages: {{occupancy: {{models: {{mine: {model}}}}}}}"


def test_it_ends_with_the_first_histories_and_the_totals():
    assert checked("stages: [richness]").splitlines()[-8:] == [
        "  site  species  2020  2021",
        "  P2    frog     000",
        "  P2    toad     010",
        "  P3    frog           000",
        "  P3    toad           110",
        "  P10   frog     10.   011",
        "  P10   toad     00.   000",
        "In all: 11 visits to 3 sites, with 6 finds, 1 of them present but not counted. "
        "A find is one species on one visit.",
    ]
    assert sorted(path.name for path in Path().iterdir()) == ["config.yaml", "data.csv"]


def test_a_large_survey_gives_a_small_picture():
    rows = [f"s{site},sp{kind},{'01' * 40}" for site in range(50) for kind in range(9)]
    picture = checked("stages: [richness]", " | ".join(["site,species,ch", *rows])).split("\n\n")[
        -1
    ]
    assert len(picture.splitlines()) < 24
    assert "(3 of 9)" in picture
    assert "4,000 visits to 50 sites, with 18,000 finds" in picture


def test_a_good_formula_passes():
    assert "tried on the data.\n" in checked(occupancy("{occupancy: '~ depth'}"))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (occupancy("{occupancy: '~ dpeth'}"), "stage occupancy.*Did you mean 'depth'"),
        (occupancy("{occupancy: '~ log(depth)'}"), "stage occupancy.*log"),
        ("stages: {shared_occupancy: {model: {detection: '~ dpeth'}}}", "Did you mean 'depth'"),
        (
            "studies: {s: {method: counts, data: data.csv, "
            "models: {poisson: {count: v1 ~ dpeth}}}}",
            "data.csv.*Did you mean 'depth'",
        ),
        (
            "studies: {s: {method: counts, query: FROM surveys, "
            "models: {poisson: {count: n_units ~ x}}}}",
            "query of the study s.*'x'",
        ),
        ("studies: {s: {method: counts, query: FROM nowhere}}", "query of the study s.*nowhere"),
        (
            "studies: {s: {method: extremes, data: data.csv, value: depth, "
            "models: {gev: {location: '~ x'}}}}",
            "data.csv.*'x'",
        ),
    ],
)
def test_a_bad_formula_stops_it(config, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        checked(config)


def test_a_model_that_cannot_be_fitted_is_named():
    said = checked(occupancy("{occupancy: '~ flat'}"))
    assert "mine cannot be fitted in 2 years from 2020. In the occupancy formula, flat" in said
    said = checked(occupancy("{type: dynamic}"), "site,v1,v2 | A,1,0 | B,0,0")
    assert "mine cannot be fitted. Only one year" in said


def test_it_gives_each_column_s_role_and_the_keys_that_pin_its_guesses():
    data = "Station,visit,species,count,sex,wind | A,1,a,1,m,2 | A,1,b,yes,f,2 | A,2,a,3,f,4"
    said = checked("stages: [richness]", data)
    assert "site: Station\n" in said and "unused: sex\n    covariate: wind" in said
    keys = yaml.safe_load(said.partition("under `source`:")[2].partition("\n\n")[0])
    assert (keys["columns"]["site"], keys["present_marks"]) == ("Station", ["yes"])
    source = {"format": "table", "path": "data.csv", **keys}
    pinned = checked(yaml.safe_dump({"source": source, "stages": ["richness"]}), data)
    assert "Guessed" not in pinned and pinned.split("\n\n")[-1] == said.split("\n\n")[-1]
