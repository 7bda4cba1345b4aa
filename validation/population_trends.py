"""USGS's state trends for 1966-2017, from the raw BBS files.

`python -m validation.population_trends [MODEL]` compares every species of all 15 states, and
`python -m validation.population_trends halves` compares random halves of some states' routes.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.survey.model import Region, Survey
from validation.common import SHARED, Comparison
from validation.running import read_survey, stage_tables

TITLE = "Population trends"

FILES = [SHARED / "data/bbs/release2018", SHARED / "data/bbs/release2019/SpeciesList.txt"]
SAMPLE = 50
"""Blue and yellow species of each state but Wisconsin, to keep the check quick."""
LIMITS = {"Wisconsin": (0.20, 0.05), "the 14 other states": (0.40, 0.08)}
"""The largest median difference, and the largest share outside the published interval."""
WIDTH_RATIOS = (0.85, 1.2)
AS_USGS = {"model": "slope", "intervals": "model"}
HALVED = ("WI", "KS", "MN", "ND")
Z_SD_TOLERANCE = 0.15


def published() -> pd.DataFrame:
    """A row for each code of the count files; USGS's own lumps have one for each member."""
    folder = SHARED / "data" / "trends"
    trends = pd.read_csv(folder / "usgs_trends_1966_2017.csv")
    lumps = pd.read_csv(folder / "lumped_taxa.csv")
    trends = trends.merge(lumps, how="left", left_on="aou", right_on="usgs_aou")
    return trends.assign(code=trends["member_aou"].fillna(trends["aou"]).astype(int).astype(str))


def beside_usgs(survey: Survey, sample: int | None, **settings: Any) -> pd.DataFrame:
    """USGS's rows, with ours where both are about the same birds."""
    names = survey.whole_tables["regions"].to_pandas().set_index("region")["region_name"]
    usgs, parts = published(), []
    for region in survey.regions:
        recorded = region.read("species")["species"].to_pylist()
        theirs = usgs[(usgs["region"] == names[region.code]) & usgs["code"].isin(recorded)]
        theirs = theirs.drop_duplicates("aou", keep=False)
        if sample and region.code != "WI":
            theirs = theirs[theirs["credibility"] != "red"].sample(frac=1, random_state=1)[:sample]
        if len(theirs):
            keys = {"species": list(theirs["code"]), "periods": [[1966, 2017]], **settings}
            ours = stage_tables(Survey([region]), "population_trends", **keys)["population_trends"]
            trends = ours.to_pandas().query("quantity == 'trend'").add_prefix("our_")
            parts.append(theirs.merge(trends, left_on="code", right_on="our_species"))
    return pd.concat(parts)


def agreement(rows: pd.DataFrame) -> dict[str, float]:
    """A species to which we give no trend counts as outside the published interval."""
    widths = (rows["our_upper"] - rows["our_lower"]) / (rows["upper95"] - rows["lower95"])
    given = rows.dropna(subset="our_estimate")
    return {
        "species": len(rows),
        "without a trend": rows["our_estimate"].isna().sum(),
        "difference": (rows["our_estimate"] - rows["trend"]).abs().median(),
        "inside": rows["our_estimate"].between(rows["lower95"], rows["upper95"]).mean(),
        "inside, if given": given["our_estimate"]
        .between(given["lower95"], given["upper95"])
        .mean(),
        "width": widths.median(),
        "same class": (rows["our_credibility"] == rows["credibility"]).mean(),
    }


def _by_place(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    in_wisconsin = rows["region"] == "Wisconsin"
    return dict(zip(LIMITS, (rows[in_wisconsin], rows[~in_wisconsin]), strict=True))


def between_halves(region: Region, seed: int = 1) -> pd.DataFrame:
    """The z-score of the difference between two random halves of the routes, for each trend.

    Each stratum is halved. Right standard errors give the scores an SD of 1.
    """
    sites = region.read("sites")
    order = np.lexsort((np.random.default_rng(seed).random(len(sites)), sites["bcr"].to_numpy()))
    half = np.argsort(order) % 2
    parts = []
    for side in (0, 1):
        chosen = sites["site"].filter(pa.array(half == side))
        tables = {name: region.read(name) for name in ("sites", "surveys", "visits", "detections")}
        kept = {name: rows.filter(pc.field("site").isin(chosen)) for name, rows in tables.items()}
        stage = stage_tables(Survey([region.with_tables(kept)]), "population_trends")
        rows = stage["population_trends"].to_pandas().query("status == 'ok'")
        rows = rows[rows["quantity"].isin(["trend", "total_trend"])]
        rows = rows.set_index(["species", "quantity", "year_from", "year_to"])
        growth = 100 + rows["estimate"]
        parts.append(pd.DataFrame({"rate": np.log(growth), "se": rows["se"] / growth}))
    one, other = parts
    z = ((one["rate"] - other["rate"]) / np.hypot(one["se"], other["se"])).dropna()
    scores = z.rename("z").reset_index()
    is_recent = scores["year_to"] - scores["year_from"] == 10
    return scores.assign(period=np.where(is_recent, "last ten years", "whole record"))


def comparisons() -> Iterator[Comparison]:
    survey = read_survey("bbs", path=FILES)
    rows = beside_usgs(survey, SAMPLE, **AS_USGS)
    narrowest, widest = WIDTH_RATIOS
    for place, part in _by_place(rows[rows["credibility"] != "red"]).items():
        found, (difference, outside) = agreement(part), LIMITS[place]
        source = f"USGS 1966-2017, {len(part)} blue and yellow trends of {place}"
        yield Comparison(source, "median difference, points", 0, found["difference"], difference)
        yield Comparison(source, "share inside their interval", 1, found["inside"], outside)
        tolerance = widest - 1 if found["width"] > 1 else 1 - narrowest
        yield Comparison(source, "median width over theirs", 1, found["width"], tolerance)
    [wisconsin] = (region for region in survey.regions if region.code == "WI")
    for period, z in between_halves(wisconsin).query("quantity == 'trend'").groupby("period")["z"]:
        source = f"Random halves of Wisconsin's routes, {len(z)} trends of the {period}"
        yield Comparison(source, "SD of the z-scores", 1, z.std(), Z_SD_TOLERANCE)


def print_halves() -> None:
    regions = read_survey("bbs", path=FILES, regions=list(HALVED)).regions
    scores = pd.concat({r.code: between_halves(r) for r in regions}, names=["region", None])
    for keys in (["quantity", "period", "region"], ["quantity", "period"]):
        print(scores.groupby(keys)["z"].agg(["size", "std"]).round(2).to_string())


def print_agreement(model: str) -> None:
    settings = AS_USGS if model == "slope" else {"model": model}
    rows = beside_usgs(read_survey("bbs", path=FILES), None, **settings)
    figures = {
        f"{place}, {name}": agreement(part[(part["credibility"] == "red") == is_red])
        for name, is_red in (("blue and yellow", False), ("red", True))
        for place, part in _by_place(rows).items()
    }
    print(pd.DataFrame(figures).T.round(3).to_string())
    print(rows["our_status"].value_counts().to_string())


if __name__ == "__main__":
    if sys.argv[1:] == ["halves"]:
        print_halves()
    else:
        print_agreement(sys.argv[1] if len(sys.argv) > 1 else "slope")
