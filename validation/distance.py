"""Exact distances against the R package Distance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeline_lib.estimators.abundance.density import Samples, density, expected_group_size
from pipeline_lib.estimators.abundance.detection_function import (
    DetectionFunction,
    Strip,
    cramer_von_mises,
    fit_detection_function,
)
from pipeline_lib.estimators.arrays import Floats, Ints
from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.likelihood.selection import aic
from validation.common import SHARED, Comparison, own_checks, reference

TITLE = "Exact distances"

Peer = dict[str, Any]

FIELDS = ("", "SE of the ", "lower limit of the ", "upper limit of the ")


@dataclass(frozen=True)
class Tolerances:
    """Relative, but for the log-likelihood and the test's P."""

    loglik: float = 1e-4
    estimate: float = 1e-3
    se: float = 1e-3
    df: float = 1e-3
    p_value: float = 1e-3


APPROXIMATE = Tolerances(0.1, 0.005, 0.03, 0.07, 0.01)
"""For the hazard on lines, whose integral the peer approximates."""
EXACT_INTEGRAL = Tolerances(se=0.01, df=0.01)


def flat_file(case: Peer) -> pd.DataFrame:
    """With the changes that the case's `prepare` describes."""
    rows = pd.read_csv(SHARED / "data" / case["file"])
    if "montrave" in case["id"]:
        rows["Effort"] *= rows["repeats"]
        rows["distance"] = rows["distance"].where(rows["species"] == "r")
    if "empty_stratum" in case["id"]:
        west = {"Region.Label": "West", "Area": 100_000, "Sample.Label": [101, 102, 103]}
        rows = pd.concat([rows, pd.DataFrame(west | {"Effort": 50})], ignore_index=True)
    if "unequal_effort" in case["id"]:
        rows["Effort"] += rows["Sample.Label"] % 2
    return rows if "size" in rows else rows.assign(size=1.0)


@dataclass(frozen=True)
class Case:
    theirs: Peer
    strip: Strip
    strata: list[str]
    samples: Samples
    sample: Ints
    distances: Floats
    sizes: Floats

    @classmethod
    def of(cls, theirs: Peer) -> "Case":
        rows = flat_file(theirs)
        strip = Strip(theirs["left"], theirs["right"], theirs["transect"] == "point")
        by_sample = rows.groupby(["Region.Label", "Sample.Label"])
        lines, kept = by_sample.first(), rows["distance"].between(strip.left, strip.right)
        stratum, strata = pd.factorize(lines.index.get_level_values(0))
        areas = lines["Area"].groupby(stratum).first().replace(0, np.nan).to_numpy(float)
        covered = lines["Effort"].to_numpy() * strip.area * theirs["conversion"] ** strip.dimensions
        samples = Samples(stratum, covered, areas, theirs["encounter_variance"])
        finds = (rows.loc[kept, name].to_numpy(float) for name in ("distance", "size"))
        return cls(
            theirs, strip, list(strata), samples, by_sample.ngroup()[kept].to_numpy(), *finds
        )

    @property
    def design(self) -> Floats | None:
        by_size = np.column_stack([np.ones(len(self.sizes)), self.sizes])
        return by_size if self.theirs["detection"] == "~size" else None

    def fit(self) -> DetectionFunction:
        return fit_detection_function(self.theirs["key"], self.strip, self.distances, self.design)

    def place(self, stratum: str) -> int:
        return -1 if stratum == "total" else self.strata.index(stratum)


def comparisons() -> Iterator[Comparison]:
    for theirs in reference("distance")["distance"]:
        case = Case.of(theirs)
        fit, source = case.fit(), f"Distance ds, {theirs['id'].replace('_', ' ')}"
        exact = theirs.get("with_exact_integral")
        within = APPROXIMATE if exact else Tolerances()
        yield Comparison(source, "finds used", theirs["n"], fit.n_finds, 0)
        ours = float(aic(fit.loglik, fit.n_parameters))
        yield Comparison(source, "AIC", theirs["aic"], ours, 2 * within.loglik)
        yield from _curve(source, theirs, fit, within)
        yield from _coefficients(source, theirs, fit, within)
        yield from _numbers(source, case, fit, within)
        if exact:
            yield from own_checks(_with_exact_integral(f"{source}, exact integral", case, fit))


def _near(source: str, name: str, theirs: float, ours: float, share: float) -> Comparison:
    return Comparison(source, name, theirs, float(ours), share * abs(theirs))


def _fields(
    source: str, name: str, theirs: Sequence[float], ours: Estimate[Any], within: Tolerances
) -> Iterator[Comparison]:
    """As many of the estimate, its SE and its limits as the peer gives."""
    shares = within.estimate, within.se, within.estimate, within.estimate
    for field, value, own, share in zip(FIELDS, theirs, ours.parts(), shares, strict=False):
        yield _near(source, field + name, value, float(own), share)


def _curve(
    source: str, theirs: Peer, fit: DetectionFunction, within: Tolerances
) -> Iterator[Comparison]:
    yield Comparison(source, "log-likelihood", theirs["loglik"], fit.loglik, within.loglik)
    yield from _fields(source, "average p", theirs["average_p"], fit.mean_chance(), within)
    test, p_value = theirs["cramer_von_mises"], cramer_von_mises(fit)[1]
    yield Comparison(source, "Cramér-von Mises P", test["p"], p_value, within.p_value)


def _coefficients(
    source: str, theirs: Peer, fit: DetectionFunction, within: Tolerances
) -> Iterator[Comparison]:
    """A coefficient's size depends on the units, so its SE is the measure of a gap."""
    named = {f"log scale, {term}": pair for term, pair in theirs["log_scale"].items()}
    named |= {"log power": theirs["log_shape"]} if "log_shape" in theirs else {}
    for (name, (value, se)), own, own_se in zip(named.items(), *fit.coefficients(), strict=True):
        yield Comparison(source, name, value, own, within.se * se)
        yield _near(source, f"SE of the {name}", se, own_se, within.se)


def _numbers(
    source: str, case: Case, fit: DetectionFunction, within: Tolerances
) -> Iterator[Comparison]:
    theirs, samples = case.theirs, case.samples
    variance_of: Any = "counts" if theirs["variance_of"] == "counts" else "estimates"
    for kind, sizes in (("animals", case.sizes), ("groups", np.ones(fit.n_finds))):
        ours = density(fit, samples, case.sample, sizes, variance_of)
        number = ours.values.transformed(lambda d: d * samples.all_areas, samples.all_areas)
        for stratum, row in theirs.get(kind, {}).items():
            at, of = case.place(stratum), f"{kind}, {stratum}"
            # The peer's limits are wrong for one line, and 0 to 0 for a stratum without finds.
            n_fields = 4 if row["samples"] > 1 and row["found"] else 1
            for name, values in (("density", ours.values), ("abundance", number)):
                given = (row.get(name) or [])[:n_fields]
                yield from _fields(source, f"{name} of {of}", given, values.at(at), within)
            if n_fields > 1:
                yield _near(source, f"df of {of}", row["df"], ours.df[at], within.df)
    if se := theirs.get("density_se_with_poisson_finds"):
        own = density(fit, samples, case.sample, case.sizes).values.se[-1]
        row = _near(source, "SE of the density, with Poisson finds", se, own, within.se)
        yield replace(row, outside=False)
    mean_sizes = expected_group_size(fit, samples, case.sample, case.sizes)
    for stratum, pair in theirs.get("expected_group_size", {}).items():
        given, own = [value for value in pair if value], mean_sizes.at(case.place(stratum))
        yield from _fields(source, f"group size, {stratum}", given, own, within)


def _with_exact_integral(source: str, case: Case, fit: DetectionFunction) -> Iterator[Comparison]:
    exact = case.theirs["with_exact_integral"]
    yield from _curve(source, exact, fit, EXACT_INTEGRAL)
    ours = density(fit, case.samples, case.sample, case.sizes)
    given = exact["total_density"][: 4 if len(case.samples.covered) > 1 else 1]
    yield from _fields(source, "density", given, ours.values.at(-1), EXACT_INTEGRAL)
