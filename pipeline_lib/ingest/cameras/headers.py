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
    "species": ("species", "scientific_name", "scientificName", "common_name", "taxon"),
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
}
