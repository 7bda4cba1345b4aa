"""Real files of the standard formats against what MARK, PRESENCE and camtrapR make of them."""

import json
from collections.abc import Iterator

from validation.common import SHARED, Comparison
from validation.running import read_survey, stage_tables

TITLE = "Standard formats"

DATA = SHARED / "data" / "formats"


def comparisons() -> Iterator[Comparison]:
    for format_name, file, peer, theirs in (
        ("mark", "salamander.inp", "MARK and PRESENCE", 161.7586),
        ("presence", "weta.pao", "RPresence", 261.7872),
    ):
        survey = read_survey(format_name, path=DATA / "mark_presence" / file)
        [fit] = stage_tables(survey, "occupancy")["occupancy_models"].to_pylist()
        yield Comparison(f"{peer}, {file}", "-2 log L", theirs, -2 * fit["loglik"], 5e-5)

    path = DATA / "mark_presence" / "nicholsmsoccupancy.inp"
    sites = read_survey("mark", path=path, above_one="detected").read("sites")
    yield Comparison("RMark's help, nicholsmsoccupancy.inp", "sites", 54, sites.num_rows, 0)

    source = "camtrapR's tests, its sample tables"
    tables = [DATA / "camtrapr" / name for name in ("camtraps.csv", "recordTableSample.csv")]
    survey = read_survey("cameras", path=tables)
    visits, detections = (survey.read(name).to_pandas() for name in ("visits", "detections"))
    effort = visits.groupby("site")["effort"].sum()
    records = detections.groupby("species")["count"].sum()
    for station, nights in (("StationA", 42), ("StationC", 37.5)):
        yield Comparison(source, f"trap nights at {station}", nights, effort[station], 1e-9)
    for species, theirs in (("PBE", 18), ("VTA", 5)):
        yield Comparison(source, f"records of {species}", theirs, records[species], 0)
    yield Comparison(source, "occasions", 7, visits["visit"].max(), 0)
    yield from _birdnet()


def _birdnet() -> Iterator[Comparison]:
    reference = json.loads((SHARED / "reference" / "occupancy_more.json").read_text("utf-8"))
    counted = reference["birdnet"]["site_days_with_a_record_at_or_above"]
    source, folder = "A direct count of BirdNET's records", SHARED / "data" / "occupancy_more"
    for least in ("0.1", "0.5", "0.8"):
        survey = read_survey(
            "cameras",
            path=[folder / "birdnet_days.csv", folder / "birdnet_records.csv"],
            path_pattern="{site}/{date}_{time}",
            occasion_days=1,
            min_confidence=float(least),
        )
        found = survey.read("histories").to_pandas().merge(survey.read("species").to_pandas())
        days = found["history"].str.count("1").groupby(found["common_name"]).sum()
        for name, theirs in counted.items():
            yield Comparison(
                source, f"site-days, {name}, from {least}", theirs[least], days[name], 0
            )
    yield Comparison(source, "site-days recorded", 252, survey.read("visits").num_rows, 0)
