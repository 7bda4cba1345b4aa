"""Small BBS files for tests, and the reader's whole result as plain Python values."""

import io
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import duckdb

from pipeline_lib.ingest.bbs.source import FORMAT
from pipeline_lib.ingest.model import Reading, Request
from pipeline_lib.survey.tables import PARTITIONED

KEY = "RouteDataID,CountryNum,StateNum,Route,RPID,Year"
TEN = f"{KEY},AOU,Count10,Count20,Count30,Count40,Count50,StopTotal,SpeciesTotal"
FIFTY = f"{KEY},AOU," + ",".join(f"Stop{stop}" for stop in range(1, 51))
WEATHER = (
    f"{KEY},Month,Day,ObsN,TotalSpp,StartTemp,EndTemp,TempScale,StartWind,EndWind,StartSky,EndSky,"
    "StartTime,EndTime,Assistant,QualityCurrentID,RunType"
)
ROUTES = """CountryNum,StateNum,Route,RouteName,Active,Latitude,Longitude,Stratum,BCR,RouteTypeID,\
RouteTypeDetailID
840,91,1,PEÑA,1,46.39,-92.19,28,12,1,1
840,91,2,MAPLE,1,45.5,-91.25,28,12,2,3
"""
SPECIES = """Seq,AOU,English_Common_Name,French_Common_Name,Order,Family,Genus,Species
1,04123,(unid. Red / Yellow Shafted) Northern Flicker,Pic,P,P,Colaptes,auratus
2,04120,(Yellow-shafted Flicker) Northern Flicker,Pic,P,P,Colaptes,auratus auratus
3,04130,(Red-shafted Flicker) Northern Flicker,Pic,P,P,Colaptes,auratus cafer
4,04660,Willow Flycatcher,Moucherolle,P,T,Empidonax,traillii
5,04661,Alder Flycatcher,Moucherolle,P,T,Empidonax,alnorum
6,04665,unid. Alder Flycatcher / Willow Flycatcher,Moucherolle,P,T,Empidonax,alnorum / traillii
7,04940,Bobolink,Goglu des prés,P,I,Dolichonyx,oryzivorus
8,06412,Brewster's Warbler (Golden-winged x Blue-winged),Paruline,P,P,Vermivora,hybrid
"""


def key(route=1, year=1990, rpid=101, state=91):
    return f"6000001,840,{state:02},{route:03},{rpid},{year}"


def ten(aou, counts=(1, 1, 1, 1, 1), stop_total=None, **run):
    stop_total = sum(map(bool, counts)) if stop_total is None else stop_total
    return f"{key(**run)},{aou:05},{','.join(map(str, counts))},{stop_total},{sum(counts)}"


def fifty(aou, stops, **run):
    """`stops` maps a stop's number to its count."""
    return f"{key(**run)},{aou:05}," + ",".join(str(stops.get(n, 0)) for n in range(1, 51))


def weather(taxa=1, run_type=1, observer=7, day="6,11", temp="50,60,F", start="0445", **run):
    return f"{key(**run)},{day},{observer},{taxa},{temp},1,2,0,1,{start},0900,0,1,{run_type}"


def csv(header, *rows):
    return "\n".join([header, *rows, ""])


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, as_bytes(content))
    return buffer.getvalue()


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))
    return folder


@dataclass
class Result:
    reading: Reading
    tables: dict
    notes: list
    parsed: list
    """The progress messages: one for each count file that was parsed."""

    @property
    def reasons(self):
        totals = {}
        for note in self.notes:
            totals[note.reason] = totals.get(note.reason, 0) + (note.rows or 0)
        return totals

    @property
    def counts(self):
        return {
            (row["site"], row["year"], row["species"]): row["unit_counts"]
            for row in self.tables["detections"]
        }

    def column(self, table, name):
        return [row[name] for row in self.tables[table]]


def read(path, regions="all", years="all", cache=None, **settings):
    with tempfile.TemporaryDirectory() as scratch, duckdb.connect() as database:
        parsed = []
        request = Request(regions, years, database, cache or Path(scratch), parsed.append)
        reading = FORMAT.read(FORMAT.settings(path=path, **settings), request)
        loaded = [region.load() for region in reading.regions]
    tables = {
        table.name: [
            row
            for records in loaded
            for row in records.tables[table.name]
            .sort_by([(name, "ascending") for name in table.key])
            .to_pylist()
        ]
        for table in PARTITIONED
    }
    notes = [*reading.notes, *(each for records in loaded for each in records.notes)]
    return Result(reading, tables, notes, parsed)
