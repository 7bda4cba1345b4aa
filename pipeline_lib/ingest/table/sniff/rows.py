"""What each row of a table of records is: its site, its species and its visit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline_lib.ingest import words
from pipeline_lib.ingest.designs import DESIGNS
from pipeline_lib.ingest.questions import Choice, Question, one_or_list
from pipeline_lib.ingest.sheets.rows import TOTAL, total_or_record
from pipeline_lib.ingest.sheets.sheet import ROW_NAMES
from pipeline_lib.ingest.sheets.text import header_key, shown
from pipeline_lib.ingest.table import shapes
from pipeline_lib.ingest.table.conflicts import ROWS_ARE_VISITS
from pipeline_lib.ingest.table.sniff import numbered, observers, roles
from pipeline_lib.ingest.table.sniff.marks import counts_of
from pipeline_lib.ingest.table.table import Table
from pipeline_lib.ingest.taxon_names import full_names

_SERIES = ("region", "site", "year", "species")
_ONE_VISIT = Choice("each site was visited once in a year", {"visits_per_season": 1})
_ROWS_ARE_SITES = Choice("each row is a site of its own", {"each_row": "site"})
_ROWS_ARE_ANIMALS = Choice("each row is a species, or a marked animal", {"each_row": "species"})


def with_keys(table: Table, visits_made: Sequence[Table], n_files: int) -> Table:
    keys = table.reading
    if keys.design == "double_observer":
        observers.ask_who_found(table)
        observers.doubt_groups(table)
    if shapes.are_replicates(table):
        _refuse_needless_pooling(table)
    elif keys.visit_columns or "history" in table.roles:
        table = _with_whole_histories(table)
    elif keys.site_columns:
        table = _with_species_in_rows(table)
    else:
        table = _with_site_and_visit(table, any("site" in each.roles for each in visits_made))
    if header_key(table.roles.get("visit", "")) in words.DATE_PIECES[1] and table.is_open("month"):
        table = table.naming(month=table.roles["visit"])  # so that trends can allow for the season
    _require_years(table)
    _require_file_names(table, n_files, any("site" in each.roles for each in visits_made))
    table = _with_genus(table)
    _refuse_totals(table)
    return table


def _refuse_needless_pooling(table: Table) -> None:
    """With one row for each site, a column such as `replicate` cannot be naming its visits."""
    if table.given.columns.visit or "site" not in table.roles:
        return
    if len(table.sheet.columns[table.roles["site"]].values) == len(table.sheet):
        name = table.roles.get("visit") or table.roles["date"]
        raise table.question(
            f"has a column per visit, and also the column {shown(name)}.",
            table.as_covariates("that does not name the visits", name),
            Choice("it does, and the columns are replicates to pool", {"columns": {"visit": name}}),
        )


def _with_whole_histories(table: Table) -> Table:
    keys, counts = table.reading, np.transpose(counts_of(table))
    if shapes.are_two_observers(table):
        if table.is_open("site"):
            raise roles.which(table, "site", roles.ONE_SITE)
        return table
    if keys.visit_columns and keys.columns_per_visit == 1:
        numbered.doubt_visit_columns(table)
    _doubt_frequencies(table, counts)
    _refuse_animals_found_twice(table, counts)
    role: str | None = keys.each_row if keys.each_row in ("site", "species") else None
    if role is None and "species" in table.roles:
        names = table.sheet.columns[table.roles["species"]].values
        is_repeated = table.has_repeats("year", "species")
        if keys.design and is_repeated and table.is_open("site") and keys.file_names != "site":
            raise roles.which(table, "site", _ROWS_ARE_SITES, roles.ONE_SITE)
        are_sites = {"site", "frequency"} <= set(table.roles) and len(names) == 1
        return table.told(_ROWS_ARE_SITES.keys) if are_sites else table
    if role is None and "site" in table.roles and keys.design != "captures":
        return table
    if role is None and keys.file_names == "species" and "frequency" not in table.roles:
        return table
    role = role or _guess_rows(table, never_found=np.nansum(counts, axis=1) == 0)
    if role not in table.roles and (label := roles.row_label(table)):
        return table.naming(**{role: label})
    return table.told({"each_row": role})


def _refuse_animals_found_twice(table: Table, counts: np.ndarray) -> None:
    """Point counts may have a row for each bird, with a 1 for every interval in which it sang."""
    keys = table.reading
    if keys.design != "removal" or keys.first_finds_only is not None or "site" not in table.roles:
        return
    is_yes_or_no = not ((counts > 1) & np.isfinite(counts)).any()
    if is_yes_or_no and table.has_repeats(*_SERIES) and ((counts > 0).sum(axis=1) > 1).any():
        first = {"first_finds_only": True, "duplicates": "add"}
        raise table.question(
            "has rows with a find in several passes, and no count above 1.",
            Choice("each row is one animal, which counts where it was first found", first),
            Choice("each find is a new animal", {"first_finds_only": False}),
        )


def _guess_rows(table: Table, never_found: np.ndarray) -> str:
    """Rows without a name are animals or species if each was found: no others are known."""
    keys, label = table.reading, roles.row_label(table)
    if keys.design == "captures":
        return "species"
    others = set(table.free_columns) - set(table.spread)
    as_in_mark = bool({"history", "frequency"} & set(table.roles) or keys.visits_per_season)
    if keys.design or (
        not label and others and (not as_in_mark or any(_names_rows(table, n) for n in others))
    ):
        named = [roles.offer(table, "species", name) for name in others if _names_rows(table, name)]
        kinds = [_ROWS_ARE_SITES, _ROWS_ARE_ANIMALS][:: -1 if keys.design == "species_lists" else 1]
        raise roles.which(table, "site", *kinds, *named[:1])
    if keys.unnamed_rows:
        return keys.unnamed_rows
    if not never_found.any():
        cause = (
            "no header says what the rows are. Each has a detection, so they are read as the "
            "animals or species of one site."
        )
        question = table.question(cause, _ROWS_ARE_ANIMALS, _ROWS_ARE_SITES)
        table.ledger.doubt("rows_read_as_animals", question)
        return "species"
    if as_in_mark:
        return "site"
    cause = "the rows could be sites or species: no header says, and this one has no detection."
    named = [roles.offer(table, role, label) for role in ("site", "species") if label]
    choices = named or [_ROWS_ARE_SITES, _ROWS_ARE_ANIMALS]
    raise table.sheet.error(int(never_found.argmax()), cause, "", *choices)


def _names_rows(table: Table, name: str) -> bool:
    is_distinct = len(table.sheet.columns[name].values) == len(table.sheet)
    return is_distinct and table.sheet.share(name, r".*\pL.*") > 0.5


def _doubt_frequencies(table: Table, counts: np.ndarray) -> None:
    """MARK writes each history once, with the number of sites or animals that had it."""
    sheet = table.sheet
    name = table.free(*words.FREQUENCIES, "n", "number", "count", "anzahl", "aantal", "nombre")
    if not name or name in table.spread or not table.is_open("frequency"):
        return
    if "species" in table.roles and len(sheet.columns[table.roles["species"]].values) > 1:
        return
    if sheet.share(name, r"\d{1,9}(\.0)?") < 1 or sheet.share(name, r"1(\.0)?") == 1:
        return
    counts = np.nan_to_num(counts, nan=-1)
    is_summary = np.array_equal(sheet.numbers(name), counts.clip(0).sum(axis=1))
    each_once = len(np.unique(counts, axis=0)) == len(counts)
    is_named = header_key(name) in words.FREQUENCIES
    if not is_summary and (each_once or is_named):
        question = table.question(
            f"each row counts once, but {shown(name)} may say how many had its history.",
            Choice("it is their number", {"columns": {"frequency": name}}),
            table.as_covariates("each row is one site or animal", name),
        )
        if each_once and is_named:
            raise question
        table.ledger.doubt("frequency_unused", question)


def _with_species_in_rows(table: Table) -> Table:
    if "species" in table.roles or table.has_visits or "year" in table.roles:
        return table
    others = [name for name in table.free_columns if name not in table.spread]
    if label := roles.row_label(table) or (others[0] if len(others) == 1 else None):
        return table.naming(species=label)
    if table.reading.each_row in ("species", "visit") or not table.is_open("species"):
        return table
    raise roles.which(table, "species", _ROWS_ARE_ANIMALS, ROWS_ARE_VISITS)


def _with_site_and_visit(table: Table, are_sites_listed: bool) -> Table:
    """For a long table, a list, or one with a column per species."""
    keys = table.reading
    if (
        keys.species_columns
        and not table.has_visits
        and table.is_open("site")
        and table.free(ROW_NAMES)
    ):
        if keys.design and keys.each_row is None:
            raise roles.which(table, "site", roles.offer(table, "site", ROW_NAMES))
        table = table.naming(**{"site" if keys.each_row == "site" else "visit": ROW_NAMES})
    is_one_site = keys.file_names == "site" or keys.design == "captures"
    is_told = is_one_site or are_sites_listed or (keys.species_columns and keys.each_row == "site")
    if table.is_open("site") and not is_told and (keys.design or not keys.species_columns):
        pooled = Choice(
            "the rows are samples of one community",
            {"each_row": "visit", "columns": {"site": False}},
        )
        extra = (
            [_ROWS_ARE_SITES, pooled] if keys.species_columns and "year" not in table.roles else []
        )
        raise roles.which(table, "site", *extra, roles.ONE_SITE)
    if keys.design and not keys.species_columns:
        _ask_for_species(table)
        _doubt_visits_of_one_day(table)
    if (
        table.has_visits
        or "distance" in table.roles
        or keys.each_row == "visit"
        or keys.header_pattern
    ):
        return table
    if keys.species_columns and shapes.headers_number_visits(table):
        return table
    if keys.design == "species_lists" and "site" in table.roles:
        _doubt_samples(table)
    if keys.design == "distance" and keys.columns.distance is False:
        raise roles.which(table, "visit", why="Which one names the band?")
    if keys.visits_per_season == 1:
        return table
    if ("visit" not in DESIGNS[keys.design].needs) if keys.design else _has_one_visit(table):
        return table.told(_ONE_VISIT.keys)
    years = roles.candidates(table, "year") if table.is_open("year") else []
    may_be_visits = table.has_repeats(*_SERIES) and keys.each_row != "sighting"
    others = [ROWS_ARE_VISITS, _ONE_VISIT] if may_be_visits else [_ONE_VISIT]
    raise roles.which(
        table, "visit", *(roles.offer(table, "year", name) for name in years), *others
    )


def _ask_for_species(table: Table) -> None:
    """Text that differs between the rows of a visit may name them, whatever its header."""
    visits = table.groups("region", "site", "year", "visit", "date", "day")
    if not table.is_open("species") or table.reading.file_names == "species":
        return
    if table.reading.design == "captures":
        raise roles.which(table, "species")
    names = [
        name
        for name in table.free_columns
        if header_key(name) not in (*words.CLASSES, *words.OF_SIGHTINGS, *words.AREAS)
        and table.sheet.share(name, r"\pL.*") > 0.5
        and table.values_within(name, visits).max() > 1
    ]
    are_pooled = "distance" in table.roles or table.reading.duplicates != "merge_identical"
    if names and (are_pooled or not table.has_counts):
        one = Choice("all records are of one species", {"columns": {"species": False}})
        offered = [roles.offer(table, "species", name) for name in names[:5]]
        table.ledger.doubt("one_species", table.question("has no column 'species'.", one, *offered))


def _doubt_visits_of_one_day(table: Table) -> None:
    """Where dates stand for the visits, two on the same day would pass for one."""
    if table.reading.design != "repeat_visits" or not table.has_visits:
        return
    if not table.is_open("visit") or table.reading.duplicates == "largest":
        return
    days = table.groups("region", "site", "year", "date", "day")
    likely = roles.candidates(table, "visit")
    if names := [name for name in likely if table.values_within(name, days).max() > 1]:
        cause = f"the rows of a site and day are one visit, though {shown(names[0])} differs."
        offered = [roles.offer(table, "visit", name) for name in names]
        one = Choice("they are one visit", {"columns": {"visit": False}})
        table.ledger.doubt("one_visit_a_day", table.question(cause, *offered, one))


def _doubt_samples(table: Table) -> None:
    """One list without counts cannot tell what was missed, but many together can."""
    site = table.headers("site")
    choices = [
        Choice("each is to have estimates of its own, from its counts", {}),
        Choice(
            "they are samples of one community, to be pooled",
            {"columns": {"visit": one_or_list(site), "site": False}},
        ),
    ]
    has_counts = np.nanmax(counts_of(table), initial=0) > 1 and table.reading.whole_counts
    cause = f"has one list of species for each {shown(table.roles['site'])}."
    table.ledger.doubts.append(table.question(cause, *choices[:: 1 if has_counts else -1]))


def _has_one_visit(table: Table) -> bool:
    """Whether each survey has one row for a species, and no column could name its visits."""
    if "site" not in table.roles or not {"year", "species"} & set(table.roles):
        return False
    if table.families:
        return False
    surveys = table.groups("region", "site", "year")
    if "species" in table.roles and any(
        table.values_within(n, surveys).max() > 1 for n in table.free_columns
    ):
        return False
    return not table.has_repeats(*_SERIES)


def _require_years(table: Table) -> None:
    keys = table.reading
    if keys.design != "yearly_counts" or keys.file_names == "year" or keys.header_pattern:
        return
    is_in_headers = keys.visit_columns or "history" in table.roles
    if table.is_open("year") and "date" not in table.roles and not is_in_headers:
        raise roles.which(table, "year")
    if (
        "year" in table.roles
        and not keys.first_year
        and table.sheet.fits(table.roles["year"], "1").any()
    ):
        first = Choice("you know the year of the first", {"first_year": 2000}, "first_year")
        choices = [Choice("the numbers will do", {}), first]
        table.ledger.doubts.append(table.question("numbers its years from 1.", *choices))


def _require_file_names(table: Table, n_files: int, are_sites_listed: bool) -> None:
    keys = table.reading
    had = {*table.roles, keys.each_row, keys.role_of_columns, *(["site"] * are_sites_listed)}
    lacking = [role for role in ("site", "species") if role not in had]
    if lacking and n_files > 1 and keys.file_names is None:
        choices = [
            Choice(f"each file's name is its {role}", {"file_names": role})
            for role in (*lacking, "year", "region")
        ]
        same = Choice(f"all are of the same {lacking[0]}", {"file_names": "nothing"})
        cause = f"is one of several files, and has no column '{lacking[0]}'."
        raise table.question(cause, *choices, same)


def _with_genus(table: Table) -> Table:
    """Without its genus, `americanus` would make one species of bear and hare."""
    genus, species = table.free("genus"), table.headers("species")
    if not genus or not species or header_key(species[0]) != "species" or genus in species:
        return table
    names = pd.DataFrame({name: table.original.text(name) for name in (genus, species[0])})
    names = names.dropna().drop_duplicates()
    are_epithets = (full_names(names[genus], names[species[0]]) != names[species[0]]).mean() > 0.5
    return table.naming(species=[genus, *species]) if are_epithets else table


def _refuse_totals(table: Table) -> None:
    """A row of totals would count as one more species or site."""
    sheet = table.sheet
    for role in (role for role in ("region", "site", "species") if role in table.roles):
        cells = sheet.columns[table.roles[role]]
        looks = sheet.fits(table.roles[role], f"(?i:{TOTAL.pattern}|{words.SUMMARY})")
        for index in np.flatnonzero(looks).tolist() if len(cells.values) > 1 else ():
            if cells[index] not in sheet.options.not_totals:
                cause = f"the {role} {shown(cells[index])} looks like a total or a note."
                raise sheet.error(index, cause, "", *total_or_record(cells[index], sheet.options))


def doubt_areas(table: Table) -> None:
    """Site 1 of two streams, visited on different days, would pass for one site."""
    outer = [] if "region" in table.roles else list(filter(None, map(table.free, words.AREAS)))
    kinds = ["site", *["stratum"] * ("distance" in table.roles)] if table.reading.design else []
    likely = [name for role in kinds for name in roles.candidates(table, role)]
    for name in dict.fromkeys([*outer, *likely]):
        is_amount = table.sheet.share(name, r"\d*[.,]\d+|\d{3,}") > 0.5
        is_amount |= "distance" in table.roles and name in roles.candidates(table, "area")
        if is_amount or name in table.headers("site") or not table.varies_in_a_site(name):
            continue
        both = [name, *table.headers("site")] if name in outer else [*table.headers("site"), name]
        question = Question(
            f"the same site occurs with several values of {shown(name)}.",
            [
                Choice(
                    "the sites are numbered within it, or it within them",
                    {"columns": {"site": both}},
                ),
                table.as_covariates("it is no part of the site's name", name),
            ],
            table.sheet.file,
        )
        if "distance" in table.roles:  # a line would have the animals of two, and the length of one
            raise question
        table.ledger.doubt("site_in_two_areas", question)
