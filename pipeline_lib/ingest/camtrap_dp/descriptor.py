"""`datapackage.json`: where the tables are, whom to credit, and what the taxa are called."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import texts
from pipeline_lib.ingest.adapters.package import MAX_DESCRIPTOR_BYTES, Package
from pipeline_lib.ingest.sheets.options import ReadOptions
from pipeline_lib.ingest.sheets.reader import Sheet, read_bytes
from pipeline_lib.ingest.sheets.text import decode

_MISSING = ["NA", "NaN", "nan"]
_EXPORT_AGAIN = "Export the package again."


@dataclass(frozen=True)
class Descriptor:
    package: Package
    label: str | None
    content: dict[str, Any]

    @classmethod
    def of(cls, package: Package) -> "Descriptor":
        if not (label := package.named(["datapackage.json"])):
            return cls(package, None, {})
        text, _ = decode(package.read(label, MAX_DESCRIPTOR_BYTES).content, label)
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            cause = f"is not valid JSON: {error.msg}."
            raise InputError(cause, _EXPORT_AGAIN, label, error.lineno) from None
        except (RecursionError, ValueError):
            cause = "is nested too deeply, or holds too long a number."
            raise InputError(cause, _EXPORT_AGAIN, label) from None
        return cls(package, label, content if isinstance(content, dict) else {})

    def sheets(self, name: str, options: ReadOptions) -> list[Sheet]:
        """The files of a resource. Without a descriptor, the file of that name."""
        if self.label is None:
            labels = [self.package.named([f"{name}.csv"]) or self._lacks(name)]
            return [
                read_bytes(self.package.read(label).content, label, options) for label in labels
            ]
        resource = next((r for r in self._entries("resources") if r.get("name") == name), {})
        paths = resource.get("path")
        paths = paths if isinstance(paths, list) else [paths]
        if not paths or not all(isinstance(path, str) for path in paths):
            self._lacks(name)
        # UTF-8 needs no naming, and a spreadsheet may have saved the table in another since.
        stated = _text(resource.get("encoding"))
        if options.encoding is None and stated and stated.casefold() not in ("utf-8", "utf8"):
            try:
                options = ReadOptions.model_validate(dict(options) | {"encoding": stated})
            except ValueError:
                cause = f"gives '{name}' an encoding that is not known."
                raise InputError(cause, "Correct it.", self.label) from None
        labels = list(dict.fromkeys(self.package.require_beside(self.label, str(p)) for p in paths))
        return [read_bytes(self.package.read(label).content, label, options) for label in labels]

    def _lacks(self, name: str) -> str:
        raise InputError(
            f"has no file for the table '{name}'.",
            "Point `source.path` at a whole Camtrap DP. For plain tables, use `format: cameras`.",
            self.label or self.package.place,
        )

    def _entries(self, key: str) -> list[dict[str, Any]]:
        entries = self.content.get(key)
        return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []

    def credit(self) -> str | None:
        content = self.content
        project = content.get("project")
        title = _text(content.get("title")) or (
            _text(project.get("title")) if isinstance(project, dict) else ""
        )
        address = _text(content.get("id")) if _text(content.get("id")).startswith("http") else ""
        citation = _text(content.get("bibliographicCitation")) or f"{title}. {address}".strip(". ")
        licences = [
            _text(licence.get("name")) or _text(licence.get("path"))
            for licence in self._entries("licenses")
            if licence.get("scope", "data") == "data"
        ]
        sentences = [citation, *(f"Licence: {name}" for name in licences if name)]
        return " ".join(f"{each.rstrip('.')}." for each in sentences if each) or None

    def coordinate_precision(self) -> float:
        """The degrees to which the coordinates were rounded; 0 if it does not say."""
        precision = self.content.get("coordinatePrecision")
        return precision if isinstance(precision, int | float) else 0

    def taxa(self) -> dict[str, tuple[str | None, str | None]]:
        """The rank and the English name, by scientific name."""
        taxa = {}
        for taxon in self._entries("taxonomic"):
            names = taxon.get("vernacularNames")
            english = names.get("eng") or names.get("en") if isinstance(names, dict) else None
            rank = _text(taxon.get("taxonRank"))
            taxa[_text(taxon.get("scientificName"))] = rank or None, _text(english) or None
        return taxa


def field(sheet: Sheet, *names: str) -> pd.Series:
    """The first of these that the table has, with the standard's marks for a blank."""
    values = texts(sheet, *names)
    return values.mask(values.isin(_MISSING))


def roles(sheet: Sheet, fields: dict[str, str]) -> dict[str, str]:
    """By header, from the fields of each role."""
    found = ((sheet.find(name), role) for role, names in fields.items() for name in names.split())
    return {header: role for header, role in found if header}


def _text(value: object) -> str:
    """JSON can spell half a character, which no file can hold."""
    return (
        " ".join(value.encode(errors="replace").decode().split()) if isinstance(value, str) else ""
    )
