"""datapackage.json: the Frictionless description of the published tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from pipeline_lib import layout
from pipeline_lib.files import checksum, file_key
from pipeline_lib.publish.resource import Resource
from pipeline_lib.warehouse.schema import FORMAT_VERSION

_FIELD_TYPES = (
    (pa.types.is_integer, "integer"),
    (pa.types.is_floating, "number"),
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_date, "date"),
    (pa.types.is_string, "string"),
)


def describe(
    resources: Sequence[Resource], files: Mapping[Path, Path], credit: str | None
) -> dict[str, Any]:
    return {
        "name": "detectflow-results",
        "title": "Survey estimates that allow for what observers missed",
        "format_version": FORMAT_VERSION,
        **({"sources": [{"title": credit}]} if credit else {}),
        "resources": [_resource(resource, files[resource.path]) for resource in resources],
    }


def _resource(resource: Resource, file: Path) -> dict[str, Any]:
    table = resource.table
    descriptions = {column.name: column.description for column in table.columns}
    quantities = {name: quantity.description for name, quantity in table.quantities.items()}
    values = {"quantity": quantities, "status": table.status_meanings}
    severities = {name: table.status(name).severity for name in table.statuses}
    fields = [
        {
            "name": field.name,
            "type": next((name for is_type, name in _FIELD_TYPES if is_type(field.type)), "any"),
            "description": descriptions.get(field.name, "A covariate from the source."),
            # Frictionless reads Parquet through pandas, where a null number becomes NaN.
            **({} if pa.types.is_string(field.type) else {"missingValues": ["nan"]}),
            **({"values": values[field.name]} if values.get(field.name) else {}),
            **({"severities": severities} if field.name == "status" and severities else {}),
        }
        for field in resource.schema
    ]
    return {
        "name": f"{file_key(resource.study)}-{table.name}".lower()
        if resource.study
        else table.name,
        "type": "table",
        "description": table.description,
        "path": resource.path.relative_to(layout.RESULTS).as_posix(),
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
        "hash": f"sha256:{checksum(file)}",
        "schema": {
            "fields": fields,
            **({"primaryKey": list(table.key)} if table.key else {}),
        },
    }
