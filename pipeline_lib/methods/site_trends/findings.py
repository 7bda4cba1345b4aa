"""Which species' trends have a pattern in space, and which declines the survey would notice."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from scipy.special import bdtrc

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import Headline, estimate_in
from pipeline_lib.methods.site_trends import effect_findings, reading
from pipeline_lib.methods.site_trends.reading import place_of
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.extent import in_region
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import chance, count, series

FALSE_PATTERNS = 0.02
"""The share of species without a pattern for which one is claimed; simulations give less."""
N_NAMED = 3


def headlines(results: Results) -> Iterator[Headline]:
    yield from effect_findings.headlines(results)
    for rows in grouped(reading.patterns(results), "region").values():
        tested = [row for row in rows if row["estimate"] is not None]
        clear = [_pattern(results, row) for row in tested if row["is_clear"]]
        if len(tested) == 1:
            yield replace(_pattern(results, tested[0]), species=None, main=True)
        elif tested:
            yield _pattern_tally(results, tested)
        yield from clear
    for rows in grouped(reading.powers(results), "region").values():
        for place, species in enumerate(grouped(rows, "years").values()):
            known = [_power(results, row) for row in species if row["need"]]
            if len(known) == 1:
                yield replace(known[0], species=None, main=place == 0)
            elif known:
                yield replace(_power_tally(results, species), main=place == 0)
            yield from known if place == 0 else ()


def _pattern(results: Results, row: Row) -> Headline:
    text = (
        f"From {row['year_from']} to {row['year_to']}, the trends of "
        f"{results.species_names[row['species']]}{in_region(results, row['region'])} have "
        f"{'a' if row['is_clear'] else 'no clear'} pattern in space (a chance of "
        f"{chance(row['estimate'])})."
    )
    if row["is_clear"]:
        text += (
            f" They are lowest {place_of(row, 'lowest')}, at about {row['lowest_trend']:+.1f}% a "
            f"year, and highest {place_of(row, 'highest')}, at about {row['highest_trend']:+.1f}%."
        )
    return Headline(
        "pattern",
        "Chance of a pattern in space",
        estimate_in(row),
        "differs" if row["is_clear"] else "cannot_tell",
        text,
        "share",
        **{name: row[name] for name in ("region", "species", "year_from", "year_to")},
    )


def _pattern_tally(results: Results, tested: Sequence[Row]) -> Headline:
    first, clear = tested[0], [row for row in tested if row["is_clear"]]
    beyond_chance = _beyond_chance(clear, len(tested))
    text = (
        f"For {f'{len(clear):,}' if clear else 'none'} of {len(tested):,} species"
        f"{in_region(results, first['region'])}, trends from {first['year_from']} to "
        f"{first['year_to']} have a clear pattern in space."
    )
    if clear and not beyond_chance:
        text += " Among so many species, chance alone could give that."
    elif with_a_way := [row for row in clear if row["lowest_in"]][:N_NAMED]:
        names = results.species_names
        ways = (f"{place_of(row, 'lowest')} for {names[row['species']]}" for row in with_a_way)
        text += f" They are lowest {series(ways)}."
    return Headline(
        "species_with_pattern",
        "Species whose trends differ by place",
        Estimate(float(len(clear))),
        "differs" if beyond_chance else "estimate",
        text,
        "species",
        main=beyond_chance,
        **{name: first[name] for name in ("region", "year_from", "year_to")},
    )


def _beyond_chance(clear: Sequence[Row], n_tested: int) -> bool:
    """Whether the patterns are too many for chance, or the clearest is too clear."""
    if not clear:
        return False
    too_many = bdtrc(len(clear) - 1, n_tested, FALSE_PATTERNS) < 0.05
    return bool(too_many or n_tested * (1 - max(row["estimate"] for row in clear)) < FALSE_PATTERNS)


def _aim(row: Row) -> str:
    return f"a decline of {row['decline']:g}% a year within {row['years']} years"


def _power(results: Results, row: Row) -> Headline:
    word, target = results.site_word, f"{row['target']:.0%}"
    text = (
        f"For {results.species_names[row['species']]}{in_region(results, row['region'])}, the "
        f"survey's {count(row['n_surveyed'], word)} would show {_aim(row)} with a chance of "
        f"{chance(row['estimate'])}."
    )
    if row["sites_needed"] is None:
        text += f" More {word}s would not raise that to {target}"
        text += f", but {row['years_needed']} years would." if row["years_needed"] else "."
    else:
        text += f" A chance of {target} needs about {count(row['sites_needed'], word)}"
        years = row["years_needed"]
        text += f", or {years} years with the present ones." if years else "."
    keys = {"region": row["region"], "species": row["species"]}
    title = f"Chance of showing {_aim(row)}"
    return Headline("power", title, estimate_in(row), "estimate", text, "share", **keys)


def _power_tally(results: Results, species: Sequence[Row]) -> Headline:
    first, word, needs = species[0], results.site_word, Counter(row["need"] for row in species)
    n_enough = needs["nothing"]
    text = (
        f"For {f'{n_enough:,}' if n_enough else 'none'} of {len(species):,} species"
        f"{in_region(results, first['region'])}, the survey's {count(first['n_surveyed'], word)} "
        f"would show {_aim(first)}, with a chance of {first['target']:.0%} or more."
    )
    most = max((row["sites_needed"] for row in species if row["need"] == "sites"), default=0)
    how_many = f"{'up to ' if needs['sites'] > 1 else ''}about {most:,} in all"
    others = {
        "sites": f"{needs['sites']:,} would get there with more {word}s ({how_many})",
        "years": f"{needs['years']:,} would need more years whatever the {word}s",
        None: f"{needs[None]:,} had too few records to tell",
    }
    if told := [words for need, words in others.items() if needs[need]]:
        text += f" Of {'the rest' if n_enough else 'these'}, {series(told)}."
    return Headline(
        "species_monitored",
        f"Species well monitored ({first['years']} years)",
        Estimate(float(n_enough)),
        "estimate",
        text,
        "species",
        region=first["region"],
    )
