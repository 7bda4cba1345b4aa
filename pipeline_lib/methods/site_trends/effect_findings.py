"""The headlines of the comparisons. They say that trends differ, and never why."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.methods.site_trends import reading
from pipeline_lib.methods.site_trends.tables import EFFECTS
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.extent import in_region
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import (
    count,
    series,
)

N_NAMED = 4
BY_CHANCE = 0.05
DOUBTS = {
    "absent_in_class": " One class has no finds on one side of the start, so the size is rough.",
    "uncounted": " It was often present but not counted, so no conclusion can rest on that.",
}


def headlines(results: Results) -> Iterator[Headline]:
    groups = grouped(reading.effects(results, "species_group"), "contrast")
    for contrast, species in grouped(reading.effects(results, "species"), "contrast").items():
        tested = [row for row in species if row["estimate"] is not None]
        of_species = [_effect(results, row) for row in tested]
        if not tested:
            yield _none(results, species)
        elif len(tested) == 1:  # without a species, it is the whole region's
            yield replace(of_species[0], species=None, main=True)
        else:
            yield _tally(results, tested)
            yield from _of_groups(results, groups[contrast])
        yield from of_species


def _of_groups(results: Results, groups: Sequence[Row]) -> Iterator[Headline]:
    """The mean of all species leads only where the user has named no group."""
    means = [row for row in groups if row["n_species"] > 1 and row["estimate"] is not None]
    named = [row for row in means if row["species_group"] != "all"]
    yield from (replace(_effect(results, row), main=True) for row in named)
    for row in means:
        if row["species_group"] == "all" and all(g["n_species"] < row["n_species"] for g in named):
            yield replace(_effect(results, row), main=not named)


def _effect(results: Results, row: Row) -> Headline:
    if "species" in row:
        subject = results.species_names[row["species"]]
    elif row["species_group"] == "all":
        subject = f"all {row['n_species']:,} species, on average,"
    else:
        subject = (
            f"the {row['n_species']:,} species of the group {row['species_group']}, on average,"
        )
    is_step, is_number = row["start"] is not None, row["site_class"] is None
    when = f"From before {row['start']} to the years since" if is_step else _period(row)
    text = (
        f"{when}{in_region(results, row['region'])}, counts of {subject} changed by "
        f"{reading.effect_size(row)} {_relative(results, row)}."
    )
    what = "change" if is_step else "trend"
    if row["differs"]:
        between = f"with {row['site_column']}" if is_number else "between the two"
        text += f" The {what} differs {between}, though the counts cannot say why."
    elif row["status"] in EFFECTS.usable_statuses:
        text += " The records cannot tell whether there is a gap."
    return Headline(
        "effect",
        reading.effect_title(results, row),
        estimate_in(row),
        "differs" if row["differs"] else "cannot_tell",
        text + DOUBTS.get(row["status"], "") + _placebo(row["placebo"]),
        reading.effect_unit(row),
        species=row.get("species"),
        species_group=row.get("species_group"),
        **_scope(row),
    )


def _relative(results: Results, row: Row) -> str:
    if row["site_class"] is None:
        return f"for each unit more of {row['site_column']}"
    own, other = (reading.condition(results, row, side) for side in ("site_class", "against"))
    if "n_sites" not in row:
        return f"on the {results.site_word}s with {own}, relative to those with {other}"
    sites = count(row["n_sites"], results.site_word)
    return f"on the {sites} with {own}, relative to the {row['n_against']:,} with {other}"


def _placebo(row: Row | None) -> str:
    if row is None:
        return ""
    if row["estimate"] is None:
        return " The years before are too thin to test a pretended earlier start."
    sign = "so the gap may be older than the start" if row["differs"] else "which is no clear gap"
    return f" A pretended start in {row['start']} gives {reading.effect_size(row)}, {sign}."


def _tally(results: Results, tested: Sequence[Row]) -> Headline:
    first, names = tested[0], results.species_names
    clear = [row for row in tested if reading.stands_out(row)]
    what = "trend" if first["start"] is None else f"change after {first['start']}"
    if first["site_class"] is None:
        between, ways = f"with {first['site_column']}", ("rises with it", "falls with it")
    else:
        own, other = (reading.condition(results, first, side) for side in ("site_class", "against"))
        between = f"between the {results.site_word}s with {own} and those with {other}"
        ways = "is higher on the former", "is lower on the former"
    text = (
        f"For {f'{len(clear):,}' if clear else 'none'} of {len(tested):,} species"
        f"{in_region(results, first['region'])}, the {what} clearly differs {between}."
    )
    for way, sign in zip(ways, (1, -1), strict=True):
        if named := [names[row["species"]] for row in clear if sign * row["estimate"] > 0]:
            more = ["others"] if len(named) > N_NAMED else []
            text += f" It {way} for {series([*named[:N_NAMED], *more])}."
    if (n_alone := sum(row["differs"] for row in tested)) > len(clear):
        expected = round(BY_CHANCE * len(tested))
        text += (
            f" Taken one at a time, {n_alone:,} {'has' if n_alone == 1 else 'have'} an interval "
            f"that leaves out zero; chance alone would give "
            f"{f'about {expected:,}' if expected else 'under 1'}."
        )
    return Headline(
        "species_differing",
        f"Species that differ by {first['site_column']}",
        Estimate(float(len(clear))),
        "differs" if clear else "estimate",
        text,
        "species",
        main=True,
        **_scope(first),
    )


def _none(results: Results, species: Sequence[Row]) -> Headline:
    """With the commonest reason."""
    first = max(grouped(species, "status").values(), key=len)[0]
    text = (
        f"The comparison {first['comparison']}{in_region(results, first['region'])} could not be "
        f"made for any species. {EFFECTS.status(first['status']).meaning}"
    )
    title = reading.effect_title(results, first)
    return Headline(
        "effect", title, estimate_in(first), "cannot_tell", text, main=True, **_scope(first)
    )


def _period(row: Row) -> str:
    return f"From {row['year_from']} to {row['year_to']}"


def _scope(row: Row) -> Row:
    return {name: row[name] for name in ("region", "year_from", "year_to")}
