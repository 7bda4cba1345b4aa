"""Small invented files of each standard format, for the tests and the fuzzer."""

import json
from typing import Any

INP = """/* Simulated: two groups, a height, and the wind on each visit */
/* oak */ 0101 1 0 12.5 1 2 3 4;
/* ash */ 00.0 0 2 -3   0 0 . 1;
/* elm */ 1100 1 1 7    2 2 2 2;
"""
INP_KEYS = {
    "group_columns": ["dry", "wet"],
    "covariate_names": ["height", "wind1", "wind2", "wind3", "wind4"],
}

PAO = (
    "3\t4\n0\t1\t1\t-\t\n0\t0\t-\t-\t\n1\t0\t0\t0\t\n1\nHeight\n1.5\n-2\n-\n"
    "1\nDate\n1\t2\t3\t-\n4\t5\t-\t-\n6\t7\t8\t9\n2,2;1\nSimulated\noak\nash\nelm\na\nb\nc\nd\n"
)

CAMERAS = {
    "stations.csv": """Station,Camera,Setup_date,Retrieval_date,Problem1_from,Problem1_to,height
A,a1,01/05/2024,15/05/2024,,,0.5
B,b1,03/05/2024,20/05/2024,10/05/2024,16/05/2024,1.5
""",
    "records.csv": """Station,Camera,Species,DateTimeOriginal
A,a1,fox,2024-05-01 08:00:00
A,a1,fox,2024-05-09 23:10:00
B,b1,badger,2024-05-04 02:00:00
B,b1,fox,2024-05-12 02:00:00
B,b1,Blank,2024-05-18 02:00:00
""",
}

_RESOURCES = [{"name": name, "path": f"{name}.csv"} for name in ("deployments", "observations")]
CAMTRAP = {
    "datapackage.json": json.dumps(
        {
            "profile": "camtrap-dp-profile.json",
            "resources": _RESOURCES,
            "title": "Simulated cameras",
            "licenses": [{"name": "CC0-1.0", "scope": "data"}, {"name": "X", "scope": "media"}],
            "taxonomic": [{"scientificName": "Vulpes vulpes", "vernacularNames": {"eng": "fox"}}],
        }
    ),
    "deployments.csv": """\
deploymentID,locationID,latitude,longitude,deploymentStart,deploymentEnd,timestampIssues
d1,A,51.1,4.5,2024-05-01T12:00:00+02:00,2024-05-15T12:00:00+02:00,false
d2,B,51.2,4.6,2024-05-01T00:00:00+02:00,2024-05-08T00:00:00+02:00,
d3,B,51.2,4.6,2024-05-15T00:00:00+02:00,2024-05-18T00:00:00+02:00,
""",
    "observations.csv": """\
observationID,deploymentID,mediaID,eventID,eventStart,observationLevel,observationType,\
scientificName,count
o1,d1,,e1,2024-05-07T22:30:00Z,event,animal,Vulpes vulpes,2
o2,d1,,e1,2024-05-07T22:30:00Z,event,animal,Vulpes vulpes,1
o3,d1,m1,e1,2024-05-07T22:30:00Z,media,animal,Vulpes vulpes,3
o4,d3,,e2,2024-05-16T01:00:00Z,event,animal,Meles meles,NA
o5,d2,,e3,2024-05-02T01:00:00Z,event,blank,,
""",
}

_DWC = "http://rs.tdwg.org/dwc/terms"
_LAYOUT = r'fieldsTerminatedBy="\t" fieldsEnclosedBy="" ignoreHeaderLines="1"'


def _fields(terms: str) -> str:
    return "\n".join(
        f'<field index="{index}" term="{_DWC}/{term}"/>' for index, term in enumerate(terms.split())
    )


_EVENT = "eventID parentEventID locationID eventDate sampleSizeValue sampleSizeUnit habitat"
_OCCURRENCE = "eventID scientificName individualCount occurrenceStatus class"
DWCA = {
    "meta.xml": f"""<archive xmlns="http://rs.tdwg.org/dwc/text/" metadata="eml.xml">
<core {_LAYOUT} rowType="{_DWC}/Event"><files><location>event.txt</location></files>
<id index="0"/>{_fields(_EVENT)}<field term="{_DWC}/country" default="Utopia"/></core>
<extension {_LAYOUT} rowType="{_DWC}/Occurrence"><files><location>occurrence.txt</location></files>
<coreid index="0"/>{_fields(_OCCURRENCE)}</extension></archive>""",
    "eml.xml": """<eml:eml xmlns:eml="eml://ecoinformatics.org/eml-2.1.1"><dataset>
<title>Simulated ponds</title><intellectualRights><para>CC0</para></intellectualRights>
</dataset></eml:eml>""",
    "event.txt": f"""{_EVENT.replace(" ", "|")}
p1||A||||"wet
v2|p1||2024-05-09|0.5|km|
v1|p1||2024-05-02T21:00Z/2024-05-03T01:00Z|400|metres|
s1|v1|||||
v3|p2|B|2024-05-02|300|m|dry
v4|p2|B|2024-06|300|m|dry
p2|not_listed|||||
""".replace("|", "\t"),
    "occurrence.txt": f"""{_OCCURRENCE.replace(" ", "|")}
s1|Bufo bufo|2|present|Amphibia
v1|Bufo bufo|3||Amphibia
v2|Rana temporaria||present|Amphibia
v3|Bufo bufo|0|absent|Amphibia
v3|Natrix natrix|1|present|Reptilia
""".replace("|", "\t"),
}

SAMPLES = {
    "mark": ({"wren.inp": INP}, INP_KEYS),
    "presence": ({"wren.pao": PAO}, {}),
    "cameras": (CAMERAS, {}),
    "camtrap_dp": (CAMTRAP, {}),
    "dwca": (DWCA, {}),
}
"""The files and the keys of `source`, by format."""

WILDLIFE_INSIGHTS = {
    "deployments.csv": """project_id,deployment_id,placename,latitude,longitude,\
start_date,end_date,camera_name
1,d1,Ridge,1.5,2.5,2024-05-01 00:00:00,2024-05-15 00:00:00,17
1,d2,Creek,1.6,2.5,2024-05-01 00:00:00,2024-05-15 00:00:00,18
2,d1,Ridge,7.5,2.5,2024-05-01 00:00:00,2024-05-15 00:00:00,old one
""",
    "projects.csv": """project_id,data_citation
1,Simulated.
""",
    "sequences.csv": """project_id,deployment_id,sequence_id,identified_by,\
family,genus,species,common_name,start_time,end_time,group_size,cv_confidence
1,d1,s1,A person,Suidae,Sus,scrofa scrofa,Pig,2024-05-15 09:00:00,,4,0.2
1,d2,s2,A person,Hominidae,Homo,sapiens,Human-Hunter,2024-05-02 09:00:00,,1,
1,d2,s3,Computer vision,No CV Result,No CV Result,No CV Result,,2024-05-03 09:00:00,,,0.1
2,d1,s4,A person,Felidae,,,Cat Family,2024-05-02 09:00:00,,1,
""",
    "images.csv": """project_id,deployment_id,image_id,sequence_id,location,genus,species,timestamp
1,d1,i1,s1,gs://x/1.jpg,Sus,scrofa scrofa,2024-05-15 09:00:00
""",
}

BIRDNET = {
    "days.csv": "site,date,minutes\nA,2024-05-21,60\nA,2024-05-22,0\nB,2024-05-21,30\n",
    "results.csv": """Start (s),End (s),Scientific name,Common name,Confidence,File
0.0,3.0,Strix inventa,Mock Owl,0.91,audio/A/20240521_050000.WAV
3.0,6.0,Pica ficta,Mock Pie,0.62,audio/A/20240521_050000.WAV
9.0,12.0,Strix inventa,Mock Owl,0.15,audio/B/20240521_053000.WAV
""",
}

GUESSES = {
    "deployments.csv": """deploymentID,latitude,longitude,deploymentStart,deploymentEnd,\
deploymentGroups
d1,51.1234,4.5,2024-03-01T00:00:00Z,2024-03-15T00:00:00Z,season:spring | grid:A
d2,51.1234,4.5,2024-09-01T00:00:00Z,2024-09-15T00:00:00Z,season:autumn | grid:A
""",
    "observations.csv": """observationID,deploymentID,mediaID,eventID,eventStart,eventEnd,\
observationLevel,observationType,scientificName,count,classificationProbability
o1,d1,m1,e1,2024-03-02T10:00:00Z,,media,animal,Meles meles,1,0.9
o2,d1,m1,e1,2024-03-02T10:00:00Z,,media,animal,Procyon lotor,1,0.1
o3,d2,,e2,2024-09-09T10:00:00Z,2024-09-09T10:01:00Z,event,animal,Meles meles,2,
o4,d2,m2,,2024-09-09T10:00:30Z,,media,animal,Meles meles,1,0.7
""",
}

HUMBOLDT = {
    "event.csv": """eventID,locality,decimalLatitude,decimalLongitude,eventDate,absentTaxa,\
taxonCompletenessReported,isLeastSpecificTargetCategoryQuantityInclusive,abundanceCap
v1,Mere,51.1,4.5,2024-05-21,,reportedComplete,true,50
v2,Mere,51.1,4.5,2024-05-22,"Bufo bufo (L., 1758)",reportedIncomplete,true,
v3,Fen,51.2,4.5,2024-05-21,,reportedComplete,false,
""",
    "occurrence.csv": """eventID,scientificName,lifeStage,individualCount
v1,Bufo bufo,,5
v1,Bufo bufo,adult,2
v3,Rana arvalis,,1
""",
}

EVERY_SAMPLE: list[tuple[str, dict[str, str], Any]] = [
    *((name, *sample) for name, sample in SAMPLES.items()),
    ("cameras", WILDLIFE_INSIGHTS, {}),
    ("cameras", BIRDNET, {"path_pattern": "{site}/{date}_{time}", "min_confidence": 0.5}),
    ("camtrap_dp", GUESSES, {"min_confidence": 0.5}),
    ("dwca", HUMBOLDT, {}),
]
"""The format, files and keys of each, with the further layouts of a format."""
