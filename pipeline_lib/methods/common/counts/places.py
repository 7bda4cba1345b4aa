"""Each site's stratum, management unit and weight."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline_lib.errors import InputError
from pipeline_lib.estimators.arrays import Bools, Floats, Ints, ratio
from pipeline_lib.ingest.sheets.reader import Sheet, read_table
from pipeline_lib.ingest.sheets.text import header_key
from pipeline_lib.methods.common.counts.columns import chosen_column
from pipeline_lib.methods.common.counts.settings import (
    USUAL_STRATA,
    AreaTable,
    PlaceSettings,
    SiteTable,
    TableFile,
)
from pipeline_lib.methods.frame.context import Context
from pipeline_lib.methods.frame.study import refuse, repeats
from pipeline_lib.survey import roles
from pipeline_lib.survey.model import Region
from pipeline_lib.survey.tables import SITES

Labels = list[str | None]


@dataclass(frozen=True)
class Places:
    """In the order of the table `sites`."""

    stratum: Ints
    weight: Floats
    """The area that the site stands for, its given weight, or 1. It is 0 for a site left out."""
    units: dict[str, Bools]


def places_of(region: Region, settings: PlaceSettings, context: Context) -> Places:
    sites = region.read("sites")
    codes = sites["site"].to_pylist()
    covariates = sites.column_names[len(SITES.columns) :]
    columns = {name: sites[name].cast(pa.string()).to_pylist() for name in covariates}
    if settings.site_table:
        columns |= _site_columns(settings.site_table, region.code, codes)

    name = chosen_column(f"{context.name}.strata", settings.strata, list(columns), USUAL_STRATA)
    strata: Labels = columns[name] if name else [""] * len(codes)
    if unknown := strata.count(None):
        which = f"Sites without a value of {name}"
        if settings.areas:
            context.note("no_stratum", f"{which} have no area, and are left out.", unknown)
        else:
            context.note("no_stratum", f"{which} form a stratum of their own.", unknown, "doubted")
    stratum = np.unique([label or "" for label in strata], return_inverse=True)[1]
    weight = _given_weights(region, context)
    if settings.areas:
        if name is None:
            cause = f"{context.name}.areas: the sites have no strata to weight."
            raise InputError(cause, "Name their column in `strata`.", "config.yaml")
        areas = _areas(settings.areas, region.code, name, strata, context)
        weight = ratio(areas * weight, np.bincount(stratum, weight)[stratum], 0.0)

    unit_column = chosen_column(
        f"{context.name}.management_units", settings.management_units, list(columns)
    )
    units = columns[unit_column] if unit_column else []
    if outside := units.count(None):
        detail = f"Sites without a value of {unit_column} are in no management unit."
        context.note("no_management_unit", detail, outside, "doubted")
    members = {unit: np.array(units, object) == unit for unit in sorted(set(filter(None, units)))}
    return Places(stratum, weight, members)


def _given_weights(region: Region, context: Context) -> Floats:
    """From the source's column of weights, as a site's mean over its surveys; or else 1."""
    sites, given = region.read("sites")["site"], roles.of_surveys(region, "weight")
    if given is None:
        return np.ones(len(sites))
    site = pc.index_in(region.read("surveys")["site"], sites.combine_chunks()).to_numpy()
    values = given.cast(pa.float64()).to_numpy()
    site, values = site[values > 0], values[values > 0]
    weight = ratio(np.bincount(site, values, len(sites)), np.bincount(site, None, len(sites)), 0.0)
    if without := int((weight == 0).sum()):
        context.note("no_weight", "Sites without a weight above 0 are left out.", without)
    return weight


def rows_of_region(file: TableFile, region: str) -> Sheet:
    sheet = read_table(file.path, file.read)
    column = sheet.require(file.region) if file.region else sheet.find("region", "state")
    # A source without regions has the one region `all`, whatever states its tables speak of.
    if column is None or (region == "all" and not file.region):
        return sheet
    named = np.array([code.casefold() for code in sheet.text(column, required=True)], object)
    return sheet.select(named == region.casefold())


def _plain(code: str) -> str:
    """Route 007 is route 7."""
    return str(int(code)) if code.isascii() and code.isdecimal() else code


def site_rows(file: SiteTable, region: str, sites: list[str]) -> tuple[Sheet, list[int | None]]:
    """The region's part of a table of sites, without the column of codes, and each site's row."""
    sheet = rows_of_region(file, region)
    site_column = sheet.require(file.site) if file.site else sheet.require("site", "route")
    codes = sheet.text(site_column, required=True)
    remedy = "Keep one row for each site, or add a column `region`."
    refuse(sheet, repeats(codes), "this site has a row already.", remedy)
    row_of = {_plain(code): row for row, code in enumerate(codes)}
    row_of |= {code: row for row, code in enumerate(codes)}
    rows = [row_of.get(site, row_of.get(_plain(site))) for site in sites]
    if len(sheet) and rows.count(None) == len(rows):
        cause = f"names no site of the region {region}, whose first is '{sites[0]}'."
        raise sheet.error(None, cause, "Set `site` to the column with the survey's own codes.")
    others = {name: cells for name, cells in sheet.columns.items() if name != site_column}
    return replace(sheet, columns=others), rows


def _site_columns(file: SiteTable, region: str, sites: list[str]) -> dict[str, Labels]:
    sheet, rows = site_rows(file, region, sites)
    texts = {header_key(name): sheet.text(name) for name in sheet.names}
    return {name: [None if i is None else text[i] for i in rows] for name, text in texts.items()}


def _areas(file: AreaTable, region: str, name: str, strata: Labels, context: Context) -> Floats:
    """The area of each site's stratum."""
    sheet = rows_of_region(file, region)
    column = sheet.require(file.stratum) if file.stratum else sheet.require(name, "stratum")
    labels = np.array([_plain(label) for label in sheet.text(column, required=True)], object)
    remedy = "Keep one row for each stratum, or name the column of regions in `region`."
    refuse(sheet, repeats(labels), "this stratum has a row already.", remedy)
    usual = next((each for each in sheet.names if header_key(each).startswith("area")), "area")
    area_of = dict(zip(labels, sheet.numbers(file.area or usual, True, above=0), strict=True))
    surveyed = {_plain(label) for label in strata if label is not None}
    if missing := sorted(surveyed - set(area_of)):
        cause = f"has no area for the stratum '{missing[0]}' of the region {region}."
        raise sheet.error(None, cause, "Add its row, or name other columns in `areas`.")
    if unsurveyed := ", ".join(sorted(set(area_of) - surveyed)):
        detail = f"These strata have an area but no site, so no trend covers them: {unsurveyed}."
        context.note("stratum_not_surveyed", detail, action="doubted")
    return np.array([0.0 if label is None else area_of[_plain(label)] for label in strata])
