"""What ties a record to its deployment."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pipeline_lib.ingest.adapters.frames import texts
from pipeline_lib.ingest.cameras.columns import Table
from pipeline_lib.ingest.tidy.names import folded


def link_between(stations: Table, lists: Sequence[Table]) -> list[str]:
    """What ties a record to its deployment: the site, with the camera if all tables give it.

    Records that name only their deployment or camera are tied by that header instead.
    """
    own = lists[0].require("site")
    if stations.sheet.find(own) not in (None, stations.require("site")):
        in_projects = all(table.sheet.has("project_id") for table in (stations, *lists))
        return [own, "project_id"] if in_projects else [own]
    by_camera = all(t.find("camera") not in (None, t.find("site")) for t in (stations, *lists))
    return ["site", "camera"] if by_camera else ["site"]


def places(table: Table, link: Sequence[str], spellings: Mapping[str, str]) -> dict[str, pd.Series]:
    """`label` is the link as written, and `camera` the same whatever its case and spacing."""
    sheet = table.sheet
    sites = pd.Series(sheet.text(table.require("site"), required=True), dtype="str")
    devices = table.texts("camera").fillna("")
    parts = {"site": sites, "camera": devices}
    first, *more = (parts.get(name, texts(sheet, name)).fillna("") for name in link)
    first = first.replace(dict(spellings))
    label = (first + " / " + more[0]).replace(dict(spellings)) if more else first
    camera = label
    if not table.settings.keep_apart:
        camera = label.map({name: folded(name) for name in label.unique()}).astype("str")
    return {"site": sites, "device": devices, "label": label, "camera": camera}


def roles_of(table: Table, link: Sequence[str]) -> dict[str | None, str]:
    tied = (table.sheet.find(name) for name in link if name not in ("site", "camera"))
    roles = {table.find("camera"): "camera", table.find("site"): "site"}
    return {**roles, **dict.fromkeys(tied, "deployment")}
