"""The headlines of one area, from its rows of trends."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in, verdict_on
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import change_with_interval, number, rounded_change, series

STABLE_A_YEAR, STABLE_IN_ALL = 1.0, 25.0
"""An interval within both of these per cents is no change to speak of."""
N_LARGEST = 3
VERDICTS: dict[str, Verdict] = {"rising": "increase", "falling": "decrease"}
DIRECTIONS = {
    "falling": "clearly fell",
    "rising": "clearly rose",
    "uncertain": "had no clear direction",
}
OR_DETECTION = " Counts alone cannot rule out a drift in detection."
NO_TREND = {
    "too_rare": "it was found too seldom",
    "too_few_years": "the records cover too few years",
    "not_converged": "the model could not be fitted",
    "uncounted": "it was seldom counted",
}
DOUBTS = {
    "absent_at_start": " It was not found in the first years, so the rate is rough.",
    "absent_at_end": " It was not found in the last years, so the rate is rough.",
    "uncounted": " It was often present but not counted, so this may be far off.",
}


def paired_rows(
    results: Results, table: str, keys: Sequence[str], first_key: str | None = None
) -> list[dict[str, Any]]:
    """The rows of `trend`, the longest period first, each with its `change` inside it.

    `first_key` keeps only the rows with that value of the first of the table's `keys`.
    """
    listed = ", ".join(keys)
    return results.rows(
        f"""
        WITH chosen AS (FROM {table} WHERE $1::VARCHAR IS NULL OR {keys[0]} = $1)
        SELECT t.*, {{'estimate': c.estimate, 'se': c.se, 'lower': c.lower, 'upper': c.upper,
                      'status': c.status}} AS change
        FROM (FROM chosen WHERE quantity = 'trend') t
        JOIN (FROM chosen WHERE quantity = 'change') c USING ({listed}, year_from, year_to)
        ORDER BY year_from - year_to, year_to, {listed}
        """,
        first_key,
    )


def _margin(row: Row) -> float:
    """In per cent a year."""
    years = max(1, row["year_to"] - row["year_from"])
    return min(STABLE_A_YEAR, 100 * ((1 + STABLE_IN_ALL / 100) ** (1 / years) - 1))


def verdict_of(row: Row) -> Verdict:
    """Only `direction`, which allows for the number of trends tested, may call a change."""
    stable = verdict_on(estimate_in(row), _margin(row)) == "no_change"
    return VERDICTS.get(row["direction"], "no_change" if stable else "cannot_tell")


def _conclusion(row: Row) -> str:
    if verdict_of(row) == "cannot_tell" and row["lower"] * row["upper"] > 0:
        return (
            "The direction is still uncertain: good and bad years, sites that disagree or chance "
            "could give that much."
        )
    return {
        "increase": f"That is a clear rise.{OR_DETECTION}",
        "decrease": f"That is a clear fall.{OR_DETECTION}",
        "no_change": f"Any change was under {number(_margin(row), 2)}% a year.",
        "cannot_tell": "The direction is uncertain.",
    }[verdict_of(row)]


def _period(row: Row) -> tuple[int, int]:
    return row["year_from"], row["year_to"]


@dataclass(frozen=True)
class Place:
    region: str | None
    phrase: str
    """Such as ` in Wisconsin`."""
    names: Mapping[str, str]

    def headlines(self, species: Sequence[Row], groups: Sequence[Row]) -> Iterator[Headline]:
        """The longest period also has the groups and the largest changes."""
        of_all = [row for row in groups if row["species_group"] == "all"]
        tallies = [r for r in of_all if r["n_rising"] + r["n_falling"] + r["n_uncertain"]]
        if of_all and not tallies:
            yield self._no_trends(of_all[0])
        leading = [row for row in species if tallies and _period(row) == _period(tallies[0])]
        for tally in tallies[:1]:
            yield from self._tally(tally, leading)
            for row in sorted(groups, key=lambda row: row["species_group"] != "all"):
                if _period(row) == _period(tally) and row["n_species"] > 1:
                    yield self._of_group(row)
        for tally in tallies[1:]:
            yield from self._tally(tally, [])
        yield from map(self._of_species, species)
        for direction in VERDICTS:
            yield from map(self._among_largest, largest(leading, direction, N_LARGEST))

    def _no_trends(self, row: Row) -> Headline:
        short = row["status"] == "too_few_years"
        why = NO_TREND["too_few_years"] if short else "none was counted often enough"
        text = f"No trend can be estimated for any species{self.phrase}: {why}."
        value = Estimate[float](status=row["status"])
        return self._of(row, "trend", "Population trends", value, "cannot_tell", text)

    def _of_species(self, row: Row) -> Headline:
        name, (first, last) = self.names[row["species"]], _period(row)
        if row["estimate"] is None:
            text = f"No trend can be estimated for {name}{self.phrase} from {first} to {last}: "
            text += f"{NO_TREND[row['status']]}."
        else:
            has_total = row["change"]["estimate"] is not None and last - first > 1
            in_all = f", or {rounded_change(row['change'])[0]} in all" if has_total else ""
            text = (
                f"From {first} to {last}, counts of {name}{self.phrase} changed by "
                f"{change_with_interval(row, ' a year')}{in_all}. {_conclusion(row)}"
                f"{DOUBTS.get(row['status'], '')}"
            )
            if row["credibility"] == "red":
                text += " Its credibility is red: few sites, low counts or a wide interval."
            if row["status"] == "split_or_lump":
                text += f" {row['caution']}"
        headline = self._of(
            row, "trend", "Population trend", estimate_in(row), verdict_of(row), text
        )
        return replace(headline, unit="% a year", margin=_margin(row))

    def _among_largest(self, row: Row) -> Headline:
        kind, plural = ("gain", "gains") if row["direction"] == "rising" else ("loss", "losses")
        text = f"{self.names[row['species']]} has one of the largest {plural}{self.phrase}: "
        text += (
            f"{change_with_interval(row['change'])} from {row['year_from']} to {row['year_to']}."
        )
        text += OR_DETECTION
        title, value = f"Among the largest {plural}", estimate_in(row["change"])
        headline = self._of(row, f"largest_{kind}", title, value, verdict_of(row), text)
        return replace(headline, unit="%")

    def _tally(self, tally: Row, to_name: Sequence[Row]) -> Iterator[Headline]:
        """`to_name` has the period's species if it is the leading one."""
        numbers = {direction: tally[f"n_{direction}"] for direction in DIRECTIONS}
        for direction, what in DIRECTIONS.items():
            n = numbers[direction]
            text = f"From {tally['year_from']} to {tally['year_to']}, "
            text += f"{n or 'none'} of {sum(numbers.values())} species{self.phrase} {what}"
            if direction != "uncertain":
                text += f"{self._named(largest(to_name, direction, N_LARGEST), n)}."
                text += OR_DETECTION if n else ""
            else:
                rare = tally["n_without_trend"]
                text += f". Another {rare} had too few records for a trend." if rare else "."
            title = f"Species {direction}" + ("" if to_name else ", {}–{}".format(*_period(tally)))
            value = Estimate(float(numbers[direction]))
            headline = self._of(tally, f"species_{direction}", title, value, "estimate", text)
            main = bool(to_name) and direction != "uncertain" and self.region is not None
            yield replace(headline, unit="species", main=main)

    def _named(self, rows: Sequence[Row], n_called: int) -> str:
        names = (f"{self.names[r['species']]} ({rounded_change(r['change'])[0]})" for r in rows)
        lead = ": " if len(rows) == n_called else ", led by "
        return f"{lead}{series(names)}" if rows else ""

    def _of_group(self, row: Row) -> Headline:
        group, n = row["species_group"], row["n_species"]
        label = f"{n} species" if group == "all" else f"the group {group} ({n} species)"
        text = f"From {row['year_from']} to {row['year_to']}, the combined index of {label}"
        text += f"{self.phrase} changed by {change_with_interval(row['change'])}. "
        text += _conclusion(row)
        if group != "all":
            fell, rose = row["n_falling"] or "none", row["n_rising"] or "none"
            text += f" Of its species, {fell} clearly fell and {rose} rose."
        title = "Combined index" + ("" if group == "all" else f" of {group}")
        value = estimate_in(row["change"])
        headline = self._of(row, "group_change", title, value, verdict_of(row), text)
        margin = 100 * ((1 + _margin(row) / 100) ** (row["year_to"] - row["year_from"]) - 1)
        return replace(headline, unit="%", margin=margin)

    def _of(
        self,
        row: Row,
        quantity: str,
        title: str,
        value: Estimate[float],
        verdict: Verdict,
        text: str,
    ) -> Headline:
        keys: dict[str, Any] = {
            name: row.get(name) for name in ("species_group", "species", "year_from", "year_to")
        }
        return Headline(quantity, title, value, verdict, text, region=self.region, **keys)


def _vanished(row: Row) -> bool:
    """A common species that is gone has a vague rate, yet no loss is larger."""
    return bool(row["status"] == "absent_at_end" and row["mean_count"] >= 1)


def largest(species: Sequence[Row], direction: str, n: int) -> list[Row]:
    """Thin data give the wildest numbers, so red trends are named only if there are no others."""
    with_total = (row for row in species if row["change"]["estimate"] is not None)
    clear = [row for row in with_total if row["direction"] == direction]
    credible = [row for row in clear if row["credibility"] != "red" or _vanished(row)] or clear
    return sorted(credible, key=lambda row: row["estimate"], reverse=direction == "rising")[:n]
