"""The place, date and effort of the events that are visits."""

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline_lib.errors import InputError
from pipeline_lib.ingest.adapters.frames import first_few, refuse_rows
from pipeline_lib.ingest.dwca import terms
from pipeline_lib.ingest.dwca.events import Events
from pipeline_lib.ingest.dwca.settings import DwcaSettings
from pipeline_lib.ingest.new_year import over_new_year, seasons_of
from pipeline_lib.ingest.questions import Choice, Question
from pipeline_lib.ingest.sheets.cells import BadValue
from pipeline_lib.ingest.sheets.clock import times_of_day
from pipeline_lib.ingest.sheets.dates import parse_dates
from pipeline_lib.ingest.sheets.text import shown
from pipeline_lib.ingest.tidy.ledger import Ledger

PRECISE_METRES = 100
"""Events that share vaguer coordinates, such as a grid square's centre, may be other places."""
_ISO = r"^(?P<year>\d{4})(?:-(?P<month>\d\d)(?:-(?P<day>\d\d))?)?(?:[T ](?P<time>[^/]*))?"
_ISO += r"(?:/(?:(?P<last_year>\d{4})|\d\d)(?:[-T :Z+.][^/]*)?)?$"
_FIRST_VERTEX = r"^[A-Za-z ]+\(+\s*(?P<longitude>-?[\d.]+)\s+(?P<latitude>-?[\d.]+)"
_SPELLINGS = {
    ("m", 1): "m metre meter",
    ("m", 1000): "km kilometre kilometer",
    ("m2", 1): "m2 m² m^2 squaremetre squaremeter",
    ("m2", 10_000): "ha hectare",
    ("minutes", 1 / 60): "s sec second",
    ("minutes", 1): "min minute",
    ("minutes", 60): "h hr hour",
    ("minutes", 1440): "d day",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def describe(
    events: Events, is_unit: np.ndarray, settings: DwcaSettings, ledger: Ledger
) -> pd.DataFrame:
    """A row for each unit, with its position among the events as `event`."""
    own_terms = filter(None, [settings.site, settings.region])
    single = dict.fromkeys([*terms.INHERITED, *terms.COMPLETENESS, *own_terms])
    groups = [*([term] for term in single), terms.COORDINATES]
    rows = events.rows.copy()
    for group in (*groups, terms.DATES, terms.SCOPE):
        rows[list(group)] = events.inherited(group)
    for term in ("decimalLatitude", "decimalLongitude"):
        rows[term] = _in_one_spelling(rows[term])
    rows["event"] = np.arange(len(rows))
    rows["site"] = _sites(events, rows, is_unit, settings, ledger)
    units = rows[is_unit].reset_index(drop=True)

    visits = units[["file", "row", "event", "site", *terms.SILENCE]].assign(
        visit_name=units["eventID"],
        **_dates(units, settings, ledger),
        **_efforts(units, ledger),
        **_coordinates(units),
        **{name: units[term] for term, name in terms.COVARIATES.items()},
        elevation=_numbers(units["minimumElevationInMeters"]),
    )
    if settings.region:
        if units[settings.region].isna().all():
            cause = f"has no values of {shown(settings.region)}, which `region` names."
            raise InputError(cause, "Name another term, such as stateProvince.", events.file)
        visits["region"] = units[settings.region].fillna("unknown")
    for name in ("latitude", "longitude"):
        visits[name] = visits.groupby("site")[name].transform("first")
    return visits


def _numbers(texts: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(texts.astype(object), errors="coerce").astype(float)
    return numbers.where(np.isfinite(numbers))


def _in_one_spelling(degrees: pd.Series) -> pd.Series:
    """Sites may be known by their coordinates, so 51.10 and 51,1 must be 51.1. Text is a blank."""
    degrees = degrees.str.replace(",", ".")
    return degrees.groupby(_numbers(degrees)).transform("first").astype("str")


def _sites(
    events: Events, rows: pd.DataFrame, is_unit: np.ndarray, settings: DwcaSettings, ledger: Ledger
) -> pd.Series:
    ids = events.rows["eventID"]
    if settings.site and rows[settings.site].notna().any():
        return rows[settings.site]
    if settings.site not in (None, "coordinates"):
        holders = events.nearest(events.of_kinds([str(settings.site)], "site"))
        return ids.reindex(holders).reset_index(drop=True)
    if settings.site:
        rows = rows.assign(locationID=pd.Series(None, rows.index, "str"))
    if rows["locationID"][is_unit].notna().all():
        return rows["locationID"]
    holders = events.nearest(events.rows["decimalLatitude"].notna())
    holder = ids.reindex(holders).reset_index(drop=True)
    place = rows["decimalLatitude"] + ", " + rows["decimalLongitude"]
    vague = _numbers(rows["coordinateUncertaintyInMeters"]) > PRECISE_METRES
    # An ancestor that alone has these coordinates is the site, and gives it its name.
    is_own_place = (holder != ids) & (
        holder.where(is_unit).groupby(place).transform("nunique") == 1
    )
    by_place = holder.where(vague | is_own_place, place)
    detail = (
        "These events have no locationID. Those with the same coordinates, if known to "
        f"{PRECISE_METRES} m, are one site; without coordinates, those of one locality. `site` "
        "names another term or a kind of event."
    )
    sites = rows["locationID"].fillna(by_place).fillna(rows["locality"]).fillna(ids)
    if settings.site is None:
        ledger.note(rows[is_unit & rows["locationID"].isna()], "doubted", "sites_inferred", detail)
        _doubt_localities(rows[is_unit], sites[is_unit], ledger)
    return sites


def _doubt_localities(units: pd.DataFrame, sites: pd.Series, ledger: Ledger) -> None:
    """A boat or an observer never stands at quite the same coordinates twice."""
    localities = units["locality"]
    n_localities, n_sites = localities.nunique(), sites.nunique()
    if localities.isna().any() or n_localities in (1, n_sites):
        return
    choices = [
        Choice(f"each of the {n_localities:,} localities is a site", {"site": "locality"}),
        Choice(f"each of the {n_sites:,} positions is a site", {"site": "coordinates"}),
    ]
    cause = f"the events have no locationID, but localities such as {shown(localities.iat[0])}."
    likeliest_first = choices if 2 * n_localities > n_sites else choices[::-1]
    ledger.doubt("sites_or_localities", Question(cause, likeliest_first, units["file"].iat[0]))


def _dates(units: pd.DataFrame, settings: DwcaSettings, ledger: Ledger) -> dict[str, pd.Series]:
    """A range stands for its start, unless it runs on for more than a change of year."""
    written = units["eventDate"]
    parts = written.str.extract(_ISO)
    if (other := written.notna() & parts["year"].isna()).any():
        try:
            days = parse_dates(pa.array(written[other].tolist()), settings.read.date_order)
        except BadValue as bad:
            at_fault = units.index == units.index[other][bad.position]
            cause = bad.cause.replace("{", "(").replace("}", ")")
            refuse_rows(
                units, at_fault, f"the eventDate {{eventDate}} {cause}.", bad.remedy, *bad.choices
            )
        parts.loc[other] = pd.Series(days.astype(str), units.index[other]).str.extract(_ISO)
    numbers = pd.DataFrame(
        {
            name: _numbers(parts[name].where(written.notna(), units[name]))
            for name in terms.DATES[1:]
        }
    )
    wrong = ~numbers["year"].between(1, 9999) | (numbers["year"] % 1 > 0)
    cause = "the year {year} is no whole number from 1 to 9999."
    refuse_rows(units, wrong & numbers["year"].notna(), cause, "Correct it.")
    spelled = numbers.map(lambda number: f"{number:02.0f}").astype("str")
    date = pd.to_datetime(
        spelled["year"] + "-" + spelled["month"] + "-" + spelled["day"], "coerce", format="%Y-%m-%d"
    )
    impossible = date.isna() & numbers.notna().all(axis=1)
    refuse_rows(units, impossible, "the date of the event {eventID} does not exist.", "Correct it.")
    year = numbers["year"] - (numbers["month"] < (settings.year_starts or 1))
    if settings.year_starts is None:
        days = pd.to_datetime(spelled["year"] + spelled["month"], "coerce", format="%Y%m")
        days = date.fillna(days).to_numpy("datetime64[D]")
        if question := over_new_year(*seasons_of(days), units["file"].iat[0]):
            ledger.doubt("season_over_new_year", question)
    year = year.mask(_numbers(parts["last_year"]) > numbers["year"] + 1)
    clock = parts["time"].fillna(units["eventTime"]).fillna("")
    time = pd.Series(times_of_day(pa.array(clock.tolist())).to_pylist(), clock.index, "str")
    order = spelled["month"] + spelled["day"] + time.fillna(clock)
    return {
        "year": year if year.notna().any() else year.fillna(1),
        "date": date.astype("datetime64[s]"),
        "order": spelled["year"] + order,
    }


def _efforts(units: pd.DataFrame, ledger: Ledger) -> dict[str, pd.Series]:
    """`effort` is the first kind that the archive gives. A duration beside it is `duration`."""
    given = {
        term: _in_one_unit(units, term, ledger)
        for term in terms.EFFORTS
        if units[term].notna().any()
    }
    efforts = dict(zip(["effort"], given.values(), strict=False))
    if "eventDurationValue" in given:
        efforts["duration"] = given["eventDurationValue"]
    return efforts


def _in_one_unit(units: pd.DataFrame, term: str, ledger: Ledger) -> pd.Series:
    """That which most visits use. A value that cannot be turned into it is left blank."""
    written = units[terms.EFFORTS[term]].fillna("")[units[term].notna()]
    words = written.str.casefold().str.replace(r"\s|(?<=..)s$", "", regex=True)
    measures = {word: _UNITS.get(word, (word, 1)) for word in words.unique()}
    usual = words.mode().iat[0]
    base, size = measures[usual]
    factors = {word: own / size for word, (of, own) in measures.items() if of == base}
    values = _numbers(units[term]) * words.map(factors).astype(float)
    values = values.where(values >= 0)
    unusable = units[term].notna() & values.isna()
    detail = (
        f"These values of {term} are no amount of {shown(written[words == usual].iat[0])}, and "
        f"are left blank: {first_few((units[term] + ' ' + written)[unusable])}."
    )
    ledger.note(units[unusable], "doubted", "effort_unusable", detail)
    return values


def _coordinates(units: pd.DataFrame) -> dict[str, pd.Series]:
    """In degrees. Where only an outline is given, its first point."""
    system = units["footprintSRS"].fillna("4326")
    in_degrees = system.str.contains("4326|WGS") & ~system.str.contains("PROJ|UTM")
    vertex = units["footprintWKT"].where(in_degrees).str.extract(_FIRST_VERTEX)
    place = {
        name: _numbers(units[f"decimal{name.title()}"].fillna(vertex[name]))
        for name in ("latitude", "longitude")
    }
    on_earth = (place["latitude"].abs() <= 90) & (place["longitude"].abs() <= 180)
    return {name: degrees.where(on_earth) for name, degrees in place.items()}
