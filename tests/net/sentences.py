"""Checks a row of `findings`, and every number of its sentence, against its method's claim."""

import math
import re

from tests.net.claims import claims_of
from tests.net.printed import intervals_and_others
from tests.net.words import names

KEYS = ("region", "species_group", "species")
VALUES = ("year_from", "year_to", "estimate", "se", "lower", "upper")
INTERVAL = ("estimate", "lower", "upper")
_RESERVED = (*KEYS, *VALUES, "verdict", "says", "more")
OPPOSITES = [
    ("loss", "gain"),
    ("rising", "falling"),
    ("extinction", "turnover"),
    ("occupancy", "detection"),
]
RISE = r"\b(rise|rose|rising|growing|increas\w+|gains?|help)\b"
FALL = r"\b(fall|fell|falling|declin\w+|decreas\w+|loss(es)?)\b"


def faults_of_findings(published):
    expected = {}
    for finding in published.rows("FROM findings ORDER BY ALL"):
        method, study, quantity = finding["stage"], finding["study"], finding["quantity"]
        claims, pattern = claims_of(method).findings, claims_of(method).pattern_of(quantity)
        faults = [f"tests/net/claims/{method}.py has no claim for it"]
        if pattern:
            if (method, study, pattern) not in expected:
                expected[method, study, pattern] = published.rows(claims[pattern], method, study)
            rows = [r for r in expected[method, study, pattern] if _is_about(published, finding, r)]
            faults = min(
                (list(_faults(published, finding, row)) for row in rows),
                key=lambda own: (any("in the tables" in fault for fault in own), len(own)),
                default=["the claim has no row with its keys"],
            )
        for fault in [*faults, *_faults_of_verdict(finding), *_faults_of_names(published, finding)]:
            yield f"{method} {quantity}", f"{fault}, in: {finding['title']}. {finding['text']}"


def _is_about(published, finding, row):
    """A finding for all regions, or for no one species, may repeat one that its text names."""
    labels = {"region": published.region_names, "species": published.species_names}
    return all(
        row[key] == finding[key]
        or (finding[key] is None and labels.get(key, {}).get(row[key], "\0") in finding["text"])
        for key in KEYS
        if key in row
    )


def _faults(published, finding, row):
    for name in VALUES:
        if name in row and not _equal(finding[name], row[name]):
            yield f"its {name} is {finding[name]}, but {row[name]} in the tables"
    if row.get("verdict") and row["verdict"] != finding["verdict"]:
        yield f"its verdict is {finding['verdict']}, but {row['verdict']} by the tables"
    text = finding["text"]
    for pattern in filter(None, row.get("says") or ()):
        if not re.search(pattern, f"{finding['title']}. {text}", re.IGNORECASE):
            yield f"it does not say '{pattern}'"
    labelled = [(words, value) for words, value in row.items() if words not in _RESERVED]
    labelled += [(each["words"], each["value"]) for each in row.get("more") or ()]
    for meaning in published.status_meanings:  # their numbers are no results
        text = text.replace(meaning, "")
    yield from _faults_of_numbers(finding, text, labelled)


def _equal(found, expected):
    if found is None or expected is None:
        return found is expected or (expected is not None and math.isnan(expected))
    return math.isnan(expected) or math.isclose(found, expected, rel_tol=1e-7, abs_tol=1e-10)


def _faults_of_numbers(finding, text, labelled):
    is_percent = (finding["unit"] or "").startswith("%")
    triples, alone = intervals_and_others(text)

    def beside(number):
        around = f"{number.before}#{number.after}"
        return [v for words, v in labelled if re.search(words, around, re.IGNORECASE)]

    for triple in triples:
        others = [value for value in beside(triple[0]) if isinstance(value, list)]
        if not any(
            all(n.shows(v, is_percent) for n, v in zip(triple, values, strict=True))
            for values in others or [[finding[name] for name in INTERVAL]]
        ):
            yield f"{' '.join(number.text for number in triple)} is not its estimate and limits"
    years = [finding["year_from"], finding["year_to"]]
    for number in alone:
        if number.after.lstrip("%").startswith(" (no interval") and finding["lower"] is None:
            labelled = [*labelled, ("no interval", finding["estimate"])]
        values = [value for value in beside(number) if not isinstance(value, list)]
        is_year = number.value in (years[1:] if number.before == " to " else years)
        if not (is_year or any(number.shows(value, is_percent) for value in values)):
            yield f"{number.text} is none of the claim's {values} for these words"


def _faults_of_verdict(finding):
    verdict, lower, upper = finding["verdict"], finding["lower"], finding["upper"]
    neutral = 1 if finding["unit"] == "ratio" else 0
    if lower is None or upper is None:
        return
    if (verdict == "increase" and lower <= neutral) or (verdict == "decrease" and upper >= neutral):
        yield f"the verdict {verdict} does not follow from its limits"
    is_size = re.search("loss|gain", finding["quantity"])  # only a larger one is in question
    reach = upper if is_size else max(upper - neutral, neutral - lower)
    if verdict == "no_change" and reach > 1.1 * finding["margin"]:
        yield "the verdict no_change does not follow from its limits"
    own, other = {"increase": (RISE, FALL), "decrease": (FALL, RISE)}.get(verdict, (None, None))
    text = finding["text"]
    if own and not is_size and re.search(other, text) and not re.search(own, text):
        yield f"its words do not fit the verdict {verdict}"


def _faults_of_names(published, finding):
    text, quantity = finding["text"], finding["quantity"]
    for pair in OPPOSITES:
        for own, other in (pair, pair[::-1]):
            for label in (finding["title"], text.partition(". ")[0]):
                if own in quantity and names(label, other) and not names(label, own):
                    yield f"it speaks of {other}"
    for key, labels in ("region", published.region_names), ("species", published.species_names):
        own = labels.get(finding[key])
        if (
            own
            and own not in text
            and any(name in text for name in labels.values() if name != "all")
        ):
            yield f"it names another {key} than {own}"
    if finding["species_group"] not in (None, "all") and finding["species_group"] not in text:
        yield "it does not name its group"
