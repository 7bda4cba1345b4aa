"""The headlines of one area, from its rows of trends."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.population_trends.labels import stable_margin
from pipeline_lib.methods.common.trends.reading import is_rough, largest, leading, of_total
from pipeline_lib.methods.common.trends.tables import USABLE
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.wording import change_alone, change_with_interval, number, series

N_LARGEST = 3
BY_CHANCE = 0.025
"""The share of unchanging species whose 95% interval lies below zero, and the share above."""
SURE_DECLINE = 0.9
VERDICTS: dict[str, Verdict] = {
    "increase": "increase",
    "decline": "decrease",
    "stable": "no_change",
    "uncertain": "cannot_tell",
}
DIRECTIONS = {
    "falling": "clearly fell",
    "rising": "clearly rose",
    "uncertain": "had no clear direction",
}
LABELLED = {"falling": "n_decline", "rising": "n_increase"}
OR_DETECTION = " Counts alone cannot rule out a drift in detection."
_MAY_NOT_LAST = "{} {} at the end, which need not mean that the {} will last."
_MOVES = {"decline": ("lower", "fall"), "increase": ("higher", "rise")}
_RED = " Its credibility is red: few sites, low counts or a wide interval."
REFRAINS = (
    OR_DETECTION,
    *(
        " " + _MAY_NOT_LAST.format(what, *move)
        for what in ("Numbers were", "Numbers there were", "The total was")
        for move in _MOVES.values()
    ),
)
NO_TREND = {
    "too_rare": "it was found too seldom or too unevenly",
    "too_few_years": "the records cover too few years",
    "not_converged": "the model could not be fitted",
    "uncounted": "it was seldom counted",
    "too_few_sites": "TRIM's model needs more sites",
    "no_count": "none was counted in the first or the last year",
}
DOUBTS = {
    "absent_at_start": " It was not found in the first years, so the rate is rough.",
    "absent_at_end": " It was not found in the last years, so the rate is rough.",
    "uncounted": " It was often present but not counted, so this may be far off.",
}


def against_chance(direction: str, n_labelled: int, n_tested: int) -> str:
    """What a tally says of the trends whose own interval leaves out zero."""
    if not n_labelled:
        return ""
    expected = round(BY_CHANCE * n_tested)
    side = "below" if direction == "falling" else "above"
    return (
        f" Taken one at a time, {n_labelled:,} {'has' if n_labelled == 1 else 'have'} an interval "
        f"{side} zero; chance alone would give {f'about {expected:,}' if expected else 'under 1'}."
    )


def _conclusion(row: Row, what: str) -> str:
    """`what` is the subject and its verb, such as `The total was`."""
    if row["status"] not in USABLE:
        return "No conclusion can rest on that."
    if row["category"] == "stable":
        return f"That is stable: any change was under {number(row['margin'], 2)}% a year."
    if row["category"] == "uncertain":
        return "The direction is uncertain."
    return _MAY_NOT_LAST.format(what, *_MOVES[row["category"]])


def _yearly_and_in_all(row: Row) -> str:
    text = change_with_interval(row, " a year")
    if row["change"]["estimate"] is not None and row["year_to"] - row["year_from"] > 1:
        text += f", or {change_alone(row['change'])} in all"
    return text


def _total_is_apart(row: Row) -> bool:
    """Whether it is over a standard error from the typical site's, though they may still agree."""
    total = row["total_trend"]["estimate"]
    return total is not None and abs(total - row["estimate"]) > row["se"]


def _line_is_apart(row: Row) -> bool:
    """Whether odd end years give the trend another label than the line, beyond its limits."""
    line = row["line_trend"]
    return (
        line["category"] != row["category"] and not row["lower"] < line["estimate"] < row["upper"]
    )


def _period(row: Row) -> tuple[int, int]:
    return row["year_from"], row["year_to"]


def _from_to(row: Row) -> str:
    return "From {} to {}".format(*_period(row))


@dataclass(frozen=True)
class Place:
    region: str | None
    phrase: str
    """Such as ` in Wisconsin`."""
    names: Mapping[str, str]
    site_word: str
    leads: bool = True
    """Whether its findings are among the main ones."""

    def headlines(
        self, species: Sequence[Row], groups: Sequence[Row], sure_declines: Sequence[Row]
    ) -> Iterator[Headline]:
        """The longest period also has the groups and the largest changes."""
        with_trend = {row["species"] for row in species if row["estimate"] is not None}
        if len(with_trend) == 1:
            of_species = [self._of_species(row) for row in species]
            for row, headline in zip(species, of_species, strict=True):
                if row["estimate"] is not None:  # without a species, it is the whole area's
                    yield replace(headline, species=None, main=self.leads)
            yield from of_species
        else:
            yield from self._of_many(species, groups)
        if sure_declines:
            yield self._watch_list(sure_declines)

    def _of_many(self, species: Sequence[Row], groups: Sequence[Row]) -> Iterator[Headline]:
        of_all = [row for row in groups if row["species_group"] == "all"]
        tallies = [r for r in of_all if r["n_rising"] + r["n_falling"] + r["n_uncertain"]]
        if of_all and not tallies:
            yield self._no_trends(of_all[0])
        longest = [row for row in species if tallies and _period(row) == _period(tallies[0])]
        for tally in tallies[:1]:
            yield from self._tally(tally, longest)
            for row in sorted(groups, key=lambda row: row["species_group"] != "all"):
                has_index = row["n_species"] > 1 and row["estimate"] is not None
                if _period(row) == _period(tally) and has_index:
                    yield self._of_group(row)
        for tally in tallies[1:]:
            yield from self._tally(tally, [])
        yield from map(self._of_species, species)
        for direction in ("rising", "falling"):
            yield from map(self._among_largest, largest(longest, direction, N_LARGEST))

    def _no_trends(self, row: Row) -> Headline:
        short = row["status"] == "too_few_years"
        why = NO_TREND["too_few_years"] if short else "none was counted often enough"
        text = f"No trend can be estimated for any species{self.phrase}: {why}."
        value = Estimate[float](status=row["status"])
        return self._of(row, "trend", "Population trends", value, "cannot_tell", text)

    def _of_species(self, row: Row) -> Headline:
        name, lead = f"{self.names[row['species']]}{self.phrase}", leading(row)
        title = "Trend of the total" if row["total_differs"] else "Population trend"
        if row["estimate"] is None:
            text = f"No trend can be estimated for {name} from {row['year_from']} to "
            text += f"{row['year_to']}: {NO_TREND[row['status']]}."
            return self._yearly(row, title, "cannot_tell", text)
        if row["total_differs"]:
            text = (
                f"{_from_to(row)}, the total count of {name} changed by {_yearly_and_in_all(lead)}."
                f" {_conclusion(lead, 'The total was')} At the typical {self.site_word}, where "
                f"large and small ones count alike, counts changed by {_yearly_and_in_all(row)}."
            )
        else:
            text = f"{_from_to(row)}, counts of {name} changed by {_yearly_and_in_all(row)}"
            if _total_is_apart(row):
                text += f", at the typical {self.site_word}. "
                text += f"{_conclusion(row, 'Numbers there were')} The total changed by "
                text += f"{change_with_interval(of_total(row), ' a year')}."
            else:
                text += f". {_conclusion(row, 'Numbers were')}"
            if _line_is_apart(row):
                text += " That compares the two end years. A line through all the years gives "
                text += f"{change_with_interval(row['line_trend'], ' a year')}."
        verdict = VERDICTS[lead["category"]] if row["status"] in USABLE else "cannot_tell"
        text += OR_DETECTION if verdict in ("increase", "decrease") else ""
        text += DOUBTS.get(row["status"], "")
        text += _RED if is_rough(row) else ""
        if row["status"] == "split_or_lump":
            text += f" {row['caution']}"
        return self._yearly(lead, title, verdict, text)

    def _yearly(self, row: Row, title: str, verdict: Verdict, text: str) -> Headline:
        headline = self._of(row, "trend", title, estimate_in(row), verdict, text)
        margin = stable_margin(max(1, row["year_to"] - row["year_from"]))
        return replace(headline, unit="% a year", margin=margin)

    def _among_largest(self, row: Row) -> Headline:
        kind, plural = ("gain", "gains") if row["direction"] == "rising" else ("loss", "losses")
        text = f"{self.names[row['species']]} has one of the largest {plural}{self.phrase}: "
        text += (
            f"{change_with_interval(row['change'])} from {row['year_from']} to {row['year_to']}."
        )
        text += " That is the change of its total." if row["total_differs"] else ""
        text += OR_DETECTION + (_RED if is_rough(row) else "")
        title, value = f"Among the largest {plural}", estimate_in(row["change"])
        headline = self._of(row, f"largest_{kind}", title, value, VERDICTS[row["category"]], text)
        return replace(headline, unit="%")

    def _tally(self, tally: Row, to_name: Sequence[Row]) -> Iterator[Headline]:
        """`to_name` has the period's species if it is the leading one."""
        numbers = {direction: tally[f"n_{direction}"] for direction in DIRECTIONS}
        n_tested = sum(numbers.values())
        for direction, what in DIRECTIONS.items():
            n = numbers[direction]
            text = f"{_from_to(tally)}, {n or 'none'} of {n_tested} species{self.phrase} {what}"
            if direction != "uncertain":
                text += f"{self._named(largest(to_name, direction, N_LARGEST), n)}."
                text += against_chance(direction, tally[LABELLED[direction]], n_tested)
                text += self._in_total_alone(to_name) if direction == "falling" else ""
                text += OR_DETECTION if n else ""
            else:
                rare = tally["n_without_trend"]
                text += f". Another {rare} had too few records for a trend." if rare else "."
            title = f"Species {direction}" + ("" if to_name else ", {}–{}".format(*_period(tally)))
            value = Estimate(float(numbers[direction]))
            headline = self._of(tally, f"species_{direction}", title, value, "estimate", text)
            main = bool(to_name) and direction != "uncertain" and self.leads
            yield replace(headline, unit="species", main=main)

    def _named(self, rows: Sequence[Row], n_called: int) -> str:
        names = (
            f"{self.names[row['species']]} ({change_alone(row['change'])}"
            f"{' in total' if row['total_differs'] else ''}"
            f"{', of low credibility' if is_rough(row) else ''})"
            for row in rows
        )
        lead = ": " if len(rows) == n_called else ", led by "
        return f"{lead}{series(names)}" if rows else ""

    def _in_total_alone(self, species: Sequence[Row]) -> str:
        """The species whose total fell while the typical site rose."""
        names = [
            self.names[row["species"]]
            for row in species
            if (row["category"], row["total_trend"]["category"]) == ("increase", "decline")
        ]
        text = f" The total of {series(names)} fell, though counts rose at the typical "
        return f"{text}{self.site_word}." if names else ""

    def _of_group(self, row: Row) -> Headline:
        group, n, lead = row["species_group"], row["n_species"], leading(row)
        label = f"{n} species" if group == "all" else f"the group {group} ({n} species)"
        what = "the combined totals" if row["total_differs"] else "the combined index"
        text = f"{_from_to(row)}, {what} of {label}{self.phrase} changed by "
        text += f"{change_with_interval(lead['change'])}. {_conclusion(lead, 'Numbers were')}"
        verdict = VERDICTS[lead["category"]]
        if verdict in ("increase", "decrease"):
            # One good or bad year for all species moves their mean, however sure its limits.
            if row["direction"] == ("rising" if verdict == "increase" else "falling"):
                text += OR_DETECTION
            else:
                verdict = "estimate"
                text += " Good and bad years, or chance, could give that much."
        if row["total_differs"]:
            text += f" At the typical {self.site_word}, their combined index changed by "
            text += f"{change_with_interval(row['change'])}."
        if group != "all":
            fell, rose = row["n_falling"] or "none", row["n_rising"] or "none"
            text += f" Of its species, {fell} clearly fell and {rose} rose."
        title = "Combined totals" if row["total_differs"] else "Combined index"
        title += "" if group == "all" else f" of {group}"
        headline = self._of(row, "group_change", title, estimate_in(lead["change"]), verdict, text)
        margin = 100 * ((1 + row["margin"] / 100) ** (row["year_to"] - row["year_from"]) - 1)
        return replace(headline, unit="%", margin=margin)

    def _watch_list(self, rows: Sequence[Row]) -> Headline:
        names = series(self.names[row["species"]] for row in rows[:N_LARGEST])
        periods = {_period(row) for row in rows}
        period = {"year_from": min(periods)[0], "year_to": rows[0]["year_to"]}
        when = _from_to(period) if len(periods) == 1 else "In ten years or three generations"
        text = (
            f"{when}, a decline of over {rows[0]['thresholds'][0]:g}% has a chance of at least "
            f"{SURE_DECLINE:.0%} for {len(rows)} species{self.phrase}"
            f"{', led by' if len(rows) > N_LARGEST else ':'} {names}."
        )
        value = Estimate(float(len(rows)))
        title = f"Very likely down by over {rows[0]['thresholds'][0]:g}%"
        headline = self._of(period, "likely_declines", title, value, "estimate", text)
        return replace(headline, unit="species", main=self.leads)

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
