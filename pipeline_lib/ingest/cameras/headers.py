"""The usual headers of the tables of cameras and recorders."""

CAMTRAPR_START, CAMTRAPR_END = "setup_date", "retrieval_date"
USUAL_NAMES = {
    "region": ("region",),
    "site": (
        *("site", "station", "station_id", "site_id", "location", "location_id", "locationID"),
        *("placename", "camera", "cam", "camera_id", "recorder", "deployment_id", "deployment"),
    ),
    "camera": ("camera", "cam", "camera_id", "cameraID", "recorder", "device"),
    "session": ("session", "season", "year"),
    "start": (
        *(CAMTRAPR_START, "setup", "start", "start_date", "date_start", "start_datetime"),
        *("deploymentStart", "deployment_start", "date_deployed", "deployed", "date_set"),
    ),
    "end": (
        *(CAMTRAPR_END, "retrieval", "end", "end_date", "date_end", "end_datetime"),
        *("deploymentEnd", "deployment_end", "date_retrieved", "retrieved", "date_pulled"),
    ),
    "species": (
        "species",
        "scientific_name",
        "scientificName",
        "common_name",
        "taxon",
        "CommonName",
        "Sci_Name",
    ),
    "time": (
        "DateTimeOriginal",
        "date_time_original",
        "datetime",
        "date_time",
        "timestamp",
        "date",
        "time",
    ),
    "count": ("count", "n_individuals", "individuals", "number_of_objects", "group_size"),
    "genus": ("genus",),
    "common_name": ("common_name", "CommonName", "vernacularName", "Com_Name"),
    "confidence": ("confidence", "confidence_score", "classificationProbability"),
    "path": (
        *("filepath", "file_path", "Begin Path", "path", "file", "Begin File", "IN FILE"),
        *("filename", "file_name", "recording", "audio_file", "source_file"),
    ),
    "offset": ("File Offset (s)", "Start (s)", "offset", "start", "start_time", "Begin Time (s)"),
    "effort": (
        *("effort", "n_files", "files", "n_recordings", "recordings", "minutes", "hours"),
        *("duration", "Duration (s)", "active", "operational", "running", "working"),
    ),
}

NOT_SPECIES = (
    *("blank", "empty", "none", "nothing", "no animal", "noise", "unknown", "unidentified"),
    *("human", "person", "vehicle", "setup", "test", "false trigger", "misfire"),
    *("nocall", "noid", "engine", "environmental", "fireworks", "gun", "power tools", "siren"),
)

LOOKS_LIKE = {
    "confidence": (
        r"conf|confidences?|scores?|probs?|probability|certainty|likelihood|logits?|match ratio"
        r"|valid|validated|validation|verified|verification|correct|confirmed"
    ),
    "count": (
        r"counts?|number|num|n|no|nb|size|individuals?|indiv|ind|animals|quantity|qty|abundance"
        r"|total|adults|herd|flock|group|anzahl|aantal|nombre|cantidad"
    ),
    "effort": r"effort|(?:trap|camera|survey|active) ?(?:nights|days)|(?:nights|days) active",
}
"""Words in the header of a column that would change the results, if it were what it seems."""

NUMBERS_THINGS = (
    r"id|serial|photos?|images?|pictures?|files?|frames?|sequence|seq|event|record|row|card"
    r"|camera|cam|station|site|trigger|visit|check|deployment|bytes"
)
"""Beside these, a `number` or a `size` is not of animals."""
