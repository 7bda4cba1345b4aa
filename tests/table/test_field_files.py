"""Other people's files reach their totals and their analysis by `init` and its questions alone.

The totals are those of the data sets' README. The answers are the ones that only the user
can give, where they are not the first choice.
"""

import pytest

from tests.table.answering import init

AT_SEA = {"unit of 'distance'": "nautical miles"}
LINES = {"distances": {"type": "distance"}}
PASSES = {"passes": {"type": "removal", "numbers": "by_site"}}
TREND = {"population_trends"}


@pytest.fixture
def started(shared, tmp_path):
    return lambda name, answers=(): init(tmp_path, shared / "data/field" / name, answers)


def models(analysis):
    assert set(analysis.stages) == {"abundance"}
    return analysis.stages["abundance"]["models"]


@pytest.mark.parametrize(
    ("name", "answers", "sites", "animals", "effort", "units"),
    [
        ("Savannah_sparrow_1980", {}, 373, 276, 373, "m visits"),
        ("wren_snapshot", {}, 32, 118, 64, "m visits ha"),
        ("wren_lt", {}, 19, 156, 9.66, "m km ha"),
        ("montrave-line", {}, 19, 343, 9.66, "m km ha"),
        ("capercaillie", {}, 1, 112, 240, "m km ha"),
        ("ducknest", {}, 20, 534, 2575, "m km"),
        ("minke", AT_SEA, 25, 90, 1842.79, "nmi nmi nmi2"),
        ("ClusterExercise", AT_SEA, 25, None, 1842.79, "nmi nmi nmi2"),
    ],
)
def test_distances(started, name, answers, sites, animals, effort, units):
    analysis = started(f"distance/{name}.csv", answers)
    lines = analysis.tables["sites"]
    assert models(analysis) == LINES
    assert " ".join(analysis.config["source"]["measured_in"].values()) == units
    assert analysis.totals[:3] == (sites, sites, sites)
    assert (lines["effort"] * lines.get("repeats", 1)).sum() == pytest.approx(effort)
    if animals:
        assert analysis.totals[3] == animals
    else:
        assert analysis.totals[3] > len(analysis.tables["sightings"]) == 90
    assert (analysis.estimates("abundance", "density")["estimate"] > 0).all()


def test_the_minke_whales_of_program_distance(started):
    model = {"type": "distance", "key": "half_normal", "truncate_at": 1.5}
    analysis = started("distance/minke.csv", AT_SEA)
    [row] = analysis.estimates("abundance", "population", models={"m": model}).itertuples()
    assert (row.estimate, row.lower, row.upper) == pytest.approx((17_192, 9_183, 32_184), rel=1e-3)


def test_the_songbirds_of_montrave(started):
    assert started("distance/montrave-line.csv").by_species() == {
        "c": 73,
        "g": 32,
        "r": 82,
        "w": 156,
    }


@pytest.mark.parametrize(
    ("name", "totals", "n_species"),
    [
        ("fsa/GreensCreekMine.csv", (4, 39, 117, 5710), 2),
        ("fsa/JonesStockwell.csv", (12, 12, 36, 2370), 4),
        ("fsa/SimonsonLyons.csv", (9, 9, 29, 8545), 27),
        ("ef/ef_data.csv", (3, 15, 45, 2282), 2),
    ],
)
def test_removal(started, name, totals, n_species):
    analysis = started(name)
    assert models(analysis)["passes"].items() >= PASSES["passes"].items()
    assert (analysis.totals, len(analysis.by_species())) == (totals, n_species)
    if name.startswith("ef"):
        assert analysis.by_species() == {"Salmon Fry": 1138, "Salmon Parr": 1144}
    if "Jones" in name:
        assert sum(n for kind, n in analysis.by_species().items() if "brown" in kind) == 283
        assert analysis.estimates("abundance", "total_present")["estimate"].sum() > 2370


@pytest.mark.parametrize(
    ("name", "answers", "totals", "years", "roles"),
    [
        (
            "rtrim/skylark.csv",
            {"years from 1": "know=1984"},
            (55, 202, 202, 2536),
            (1984, 1991),
            [],
        ),
        ("rtrim/skylark2.csv", {}, (55, 202, 202, 2536), (1984, 1991), ["weight"]),
        ("rtrim/skylark_yr.dat", {}, (55, 202, 202, 2536), (1984, 1991), []),
        ("rtrim/oystercatcher.csv", {}, (138, None, 13_240, 5_743_113), (1995, 2014), ["month"]),
        ("poptrend/goldcrest.csv", {}, (716, 5728, 5728, 24_575), (1998, 2012), ["effort"]),
        ("ahm/crestedTit.csv", {}, (267, 4730, 4730, 14_744), (1999, 2016), []),
        ("ahm/UKmarbledWhite.csv", {}, (80, None, 9651, 286_597), (1991, 2015), ["day"]),
    ],
)
def test_yearly_counts(started, name, answers, totals, years, roles):
    analysis = started(name, answers)
    assert set(analysis.stages) == TREND
    assert analysis.totals == tuple(
        n or found for n, found in zip(totals, analysis.totals, strict=True)
    )
    assert tuple(analysis.tables["surveys"]["year"].agg(["min", "max"])) == years
    assert list(analysis.tables.get("roles", {"role": []})["role"]) == roles
    if "skylark" in name:
        assert analysis.estimates("population_trends", "trend")["estimate"].notna().all()


@pytest.mark.parametrize(
    ("name", "totals", "finds", "model"),
    [
        ("ahm/SwissSquirrels.txt", (265, 265, 747), 194, "ele + forest"),
        ("ahm/waterVoles.csv", (114, 322, 966), 437, "dynamic"),
        ("galaxias/events_observations.csv", (8, 57, 123), 170, "pc_urban"),
        ("galaxias", (8, 57, 123), 170, "pc_urban"),
    ],
)
def test_repeat_visits(started, name, totals, finds, model):
    analysis = started(name)
    assert (analysis.totals[:3], analysis.finds) == (totals, finds)
    assert model in str(analysis.stages["occupancy"])


def test_sledge_hauls(started):
    analysis = started("obis")
    assert {"richness", "diversity"} & set(analysis.stages)
    assert (analysis.totals[0], analysis.totals[2], len(analysis.tables["species"])) == (
        97,
        112,
        534,
    )
