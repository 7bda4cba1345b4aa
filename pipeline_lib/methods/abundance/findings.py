"""The headlines of `abundance`. Each year is fitted alone, so none claims a change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pipeline_lib.estimators.abundance.fitting import SIGNIFICANT
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.methods.abundance.leading import AbundanceLeader
from pipeline_lib.methods.family.effect_findings import MAX_NAMED, effect_headlines
from pipeline_lib.methods.family.smooth_report import spatial_headlines
from pipeline_lib.methods.frame.findings import Headline, Verdict, estimate_in
from pipeline_lib.methods.frame.scopes import each_region_then_all
from pipeline_lib.report.blocks import Row
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import (
    count,
    in_year,
    interval,
    number,
    rounded_together,
    series,
    with_interval,
)

MAX_MAIN = 2
RESTS_ON = {
    "n_mixture": "This assumes that no animal was counted twice, and that detection varied between "
    "counts only as the model allows. If not, it is too high, and can be so by half or more. If "
    "some animals are harder to find than others, it is too low.",
    "removal": "This assumes that all animals were equally easy to find, in every pass. If some "
    "hide or grow shy, it is too low.",
    "double_observer": "This assumes that the observers missed animals independently. If both "
    "miss the same ones, it is too low.",
    "distance": "This assumes that every animal on the line or point was found, before it moved. "
    "If some were missed there or moved away first, it is too low.",
}
WARNINGS = {
    "overdispersed": "The counts vary more than the model allows, so the interval was widened.",
    "poor_fit": "The model fits poorly, so this may be biased.",
    "no_upper_limit": "Far larger numbers fit almost as well.",
    "few_finds": "The detection curve rests on few finds.",
    "few_samples": "It rests mostly on a few lines or points, so the interval is rough.",
    "one_sample": "A single line or point cannot show that animals are clumped, so the interval is "
    "probably too narrow.",
    "not_depleted": "At some large sites the catches did not fall, so this may be far too low.",
}
BY_SITE = "Where sites differ so much in their numbers, set `numbers: by_site`."
NO_NUMBER = {
    "implausible": "The fitted detection curve is implausible, so no number is given.",
    "too_few": "That is too few for a detection curve, so no number is given.",
    "unbounded": "The counts set no upper bound to the number missed.",
}


def headlines(results: Results) -> Iterator[Headline]:
    leader = AbundanceLeader.of(results)
    rows: dict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    for name in (leader.total, leader.quantity, "density", "total_present"):
        for row in leader.latest(None, name):
            rows[row["region"], row["species"]][name] = row
    models = results.rows(
        f"FROM abundance_models JOIN ({leader.best_fits}) USING (region, species, year, model)",
        None,
        leader.members,
    )
    best = {(model["region"], model["species"]): model for model in models}
    counted = [
        _Species(leader, own, best[key]).headline()
        for key, own in rows.items()
        if own[leader.total]["naive"]
    ]
    for region, _ in each_region_then_all(results):
        if own := [each for each in counted if region in (None, each.region)]:
            yield from _summary(leader, own, region)
    yield from counted
    if not leader.misapplied:
        yield from effect_headlines(leader)
        yield from spatial_headlines(leader)


@dataclass(frozen=True)
class _Species:
    """One species in one region's latest year."""

    leader: AbundanceLeader
    rows: dict[str, Row]
    """By quantity."""
    model: Row
    """The best one's row of `abundance_models`."""

    @cached_property
    def total(self) -> Row:
        """The expected total may have a limit below the count. The number present then leads."""
        total = self.rows[self.leader.total]
        if total["quantity"] == "total" and not self.leader.misapplied:
            lower = rounded_together(total)[1]
            if lower is not None and float(lower.replace(",", "")) < total["naive"]:
                return self.rows["total_present"]
        return total

    @cached_property
    def strata(self) -> list[Row]:
        if self.leader.design.type != "distance":
            return []
        rows = self.leader.of_fit("abundance_strata", self.rows[self.leader.total])
        return [row for row in rows if row["quantity"] == "density"]

    def headline(self) -> Headline:
        leader, results, total = self.leader, self.leader.results, self.total
        name = results.species_names[total["species"]]
        if len(results.region_names) > 1:
            name += f" in {results.region_names[total['region']]}"
        shown = self.rows["density"] if leader.quantity == "density" else total
        is_known = not leader.misapplied and None not in (total["estimate"], total["upper"])
        sentences = [self._counted(name + in_year(total)), *self._corrected(), leader.misapplied]
        return Headline(
            shown["quantity"],
            f"{'Density' if leader.quantity == 'density' else 'Numbers'} of {name}",
            estimate_in(shown),
            "estimate" if is_known else "cannot_tell",
            " ".join(filter(None, sentences)),
            unit=leader.unit(shown["quantity"]),
            region=total["region"],
            species=total["species"],
            year_from=total["year"],
            year_to=total["year"],
        )

    @property
    def n_counted(self) -> int:
        # The results of earlier releases have no `counted`.
        return round(self.model.get("counted") or self.total["naive"])

    @property
    def _within_bands(self) -> str:
        """Several visits count the same animals, so the number there may be below their sum."""
        is_repeated = self.n_counted > round(self.total["naive"])
        return "within the bands" + " on an average visit" * is_repeated

    def _counted(self, name: str) -> str:
        counted = self.n_counted
        if not self.leader.design.exact:
            counts = "largest counts" if self.leader.design.cells == "n_mixture" else "counts"
            return f"The {counts} of {name} add up to {counted:,}."
        key = self.leader.of_fit("abundance_keys", self.model, "NOT chosen")[0]
        groups, units = (
            f", in {key['n_finds']:,} groups" * (counted > key["n_finds"]),
            self.leader.units,
        )
        span = f"from {key['left']:g} to" if key["left"] else "within"
        return (
            f"From {units.effort_of(key)}, the finds of {name} {span} {key['right']:g} "
            f"{units.distance} add up to {counted:,}{groups}."
        )

    def _corrected(self) -> list[str]:
        total, design = self.total, self.leader.design
        if total["estimate"] is None:
            cause = NO_NUMBER.get(total["status"], "The counts cannot say how many were missed.")
            least = round(total["lower"] or 0) if total["quantity"] != "density" else 0
            if least > (total["naive"] or 0) and not self.leader.misapplied:
                return [cause, f"The lower 95% limit is {least:,}.", _rests_on(self.leader)]
            return [cause]
        statuses = [total["status"], self.model["status"] if design.exact else ""]
        return [
            f"Allowing for misses, the estimate is {', or '.join(self._numbers())}.",
            *(WARNINGS.get(status, "") for status in dict.fromkeys(statuses)),
            BY_SITE * self._needs_free_numbers(),
            self._empty_strata(),
            _rests_on(self.leader) * (not self.leader.misapplied),
        ]

    def _empty_strata(self) -> str:
        empty = [row["stratum"] for row in self.strata if row["status"] == "none_found"]
        if not empty:
            return ""
        text = f"None was found in {series(empty)}, which this takes as empty."
        if self.total["status"] == "empty_stratum":
            text += " Too little was searched there to show that, so this may be far too low."
        return text

    def _numbers(self) -> list[str]:
        leader, total, rows = self.leader, self.total, self.rows
        density = ""
        if "density" in rows:
            density = f"{with_interval(rows['density'])} {leader.unit('density')}"
        if total["quantity"] == "population":
            area = sum(row["area"] for row in self.strata)
            size = f"{number(area)} {leader.units.areas_word}"
            # A binned model's own density is not that of unequally sampled strata.
            agrees = leader.design.exact or len(self.strata) == 1
            return [f"{with_interval(total)} in the whole area of {size}", *[density] * agrees]
        if total["quantity"] == "total_present":
            where = self._within_bands if leader.design.breaks else leader.unit("total_present")
            present = f"{in_whole_numbers(total)} {where}"
            return [density, present] if density else [present]
        if total["quantity"] == "density":
            return [density]
        rate = f"{with_interval(rows[leader.quantity])} {leader.unit()}"
        return [rate, f"{with_interval(total)} {self._within_bands if density else 'in all'}"]

    def _needs_free_numbers(self) -> bool:
        design = self.leader.design
        if design.type != "removal" or design.by_site:
            return False
        tests = self.leader.of_fit("abundance_fit_tests", self.model)
        [p_value] = (row["p_value"] for row in tests if row["test"] == "among_sites")
        return p_value is not None and p_value < SIGNIFICANT


def _rests_on(leader: AbundanceLeader) -> str:
    return leader.design.kind.ASSUMES or RESTS_ON[leader.design.cells]


def in_whole_numbers(present: Row) -> str:
    """Coarser rounding could take a limit of the number present below the catch."""
    estimate, lower, upper = (
        None if present[name] is None else f"{round(present[name]):,}"
        for name in ("estimate", "lower", "upper")
    )
    return f"{estimate} ({interval(lower, upper)})"


def _summary(
    leader: AbundanceLeader, species: Sequence[Headline], region: str | None
) -> Iterator[Headline]:
    if len(species) <= MAX_NAMED and not leader.misapplied:
        for each in species:
            yield replace(each, region=region, species=None, main=len(species) <= MAX_MAIN)
        return
    known = [each for each in species if each.verdict == "estimate"]
    several = len({each.region for each in species}) > 1
    nouns = (
        ("pair of species and region", "pairs of species and region")
        if several
        else ("species",) * 2
    )
    text = (
        f"Of {count(len(species), *nouns)} counted in the last year, {len(known) or 'none'} had an "
        "estimate of numbers with both limits. The species' pages give each one's, or the cause."
    )
    if known:
        text += " " + _rests_on(leader).replace("This", "Each estimate", 1)
    verdict: Verdict = "estimate" if known else "cannot_tell"
    yield Headline(
        "species_estimated",
        "Species with an estimate of their numbers",
        Estimate(len(known)),
        verdict,
        leader.misapplied or text,
        region=region,
    )
