"""Removal by site against the R package FSA, and against a second calculation."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_lib.estimators.abundance.removal_by_site import Catches, shrunk_detection
from pipeline_lib.estimators.abundance.removal_classical import carle_strub, zippin
from validation.common import Comparison, own_checks, reference

TITLE = "Removal by site"

Peer = dict[str, Any]

FIELDS = ("number", "SE", "lower limit", "upper limit")


def comparisons() -> Iterator[Comparison]:
    for file in reference("distance")["removal"]:
        name, sites = Path(file["file"]).stem, {site["row"]: site for site in file["by_site"]}
        yield from _classical(f"FSA removal, {name}", file["by_site"])
        for pooled in file["pooled"]:
            catches = np.array([sites[row]["catch"] for row in pooled["rows"]], dtype=float)
            yield from _pooled(
                f"{name}, {' '.join(map(str, pooled['select'].values()))}", pooled, catches
            )


def _worst(source: str, name: str, theirs: Sequence[Any], ours: Any, tolerances: Any) -> Comparison:
    """Of many sites, the one whose gap is the largest share of its tolerance."""
    given = np.array(theirs, dtype=float)
    allowed = np.broadcast_to(tolerances, given.shape)
    gaps = np.nan_to_num(np.abs(given - ours) / np.maximum(allowed, 1e-12), nan=np.inf)
    at = np.where(np.isnan(given) & np.isnan(ours), -1, gaps).argmax()
    name = f"{name}, the worst of {len(given)} sites"
    return Comparison(source, name, float(given[at]), float(ours[at]), float(allowed[at]))


def _classical(source: str, sites: list[Peer]) -> Iterator[Comparison]:
    for title, key, method in (
        ("Zippin", "zippin", zippin),
        ("Carle-Strub", "carle_strub", carle_strub),
    ):
        fits = [method(np.array(site["catch"], dtype=float)) for site in sites]
        ours = np.array([[*number.parts()[:4], *p.parts()[:2]] for number, p in fits], dtype=float)
        theirs = np.array([site[key]["number"] + site[key]["p"] for site in sites], dtype=float)
        for name, given, own in zip((*FIELDS, "p", "SE of p"), theirs.T, ours.T, strict=True):
            within = 0 if name == "number" else 1e-6 * np.fmax(np.abs(given), 1)
            yield _worst(source, f"{title}'s {name}", list(given), own, within)


def _pooled(title: str, theirs: Peer, catches: np.ndarray) -> Iterator[Comparison]:
    fit = shrunk_detection(Catches(catches, np.ones_like(catches)), np.random.default_rng(1956))
    shared, given, source = fit.shared, theirs["shared"], f"Poisson regression in R, {title}"
    pairs = {
        "shared p": (given["p"][0], shared.detection.estimate),
        "SE of the shared p": (given["p"][1], shared.detection.se),
        "Pearson's chi-square": (given["pearson"][0], shared.pearson[0]),
    }
    for name, (value, own) in pairs.items():
        yield Comparison(source, name, value, own, 1e-4 * value)
    source = f"A second calculation, {title}"
    yield from own_checks(_shared(source, theirs, fit))
    yield from own_checks(_shrunk(source, theirs, fit))


def _shared(source: str, theirs: Peer, fit: Any) -> Iterator[Comparison]:
    given, ours, statistic = theirs["shared"], fit.shared, theirs["depletion_statistic"]
    yield Comparison(source, "depletion statistic", statistic, ours.depletion, 1e-4 * statistic)
    for name, value, own in zip(FIELDS, given["total"], ours.total.parts(), strict=False):
        yield Comparison(source, f"shared p: total's {name}", value, float(own), 1e-4 * value)
    sites, own_sites = np.ravel(given["sites"]), np.column_stack(ours.sites.parts()[:4]).ravel()
    row = _worst(source, "", list(sites), own_sites, 1e-4 * sites)
    yield Comparison(
        source, "shared p: sites, the worst value", row.theirs, row.ours, row.tolerance
    )


def _shrunk(source: str, theirs: Peer, fit: Any) -> Iterator[Comparison]:
    given, is_open = theirs["shrunk"], theirs["no_upper_limit"]
    yield Comparison(source, "no upper limit", int(is_open), int(np.isinf(fit.total.upper)), 0)
    typical = given["typical_p"][0]
    yield Comparison(source, "shrunk p: typical", typical, fit.detection.estimate, typical / 100)
    values = np.array([*given["sites"], given["total"]], dtype=float).T
    within = np.maximum(np.where(values > 2 * values[0], 0.15, 0.05) * values, 2)
    within[0] = values[0] / 100
    names = {"number": "estimate", "lower limit": "lower", "upper limit": "upper"}
    for (name, field), row, allowed in zip(names.items(), values, within, strict=True):
        if not (is_open and field == "upper"):
            sites, total = getattr(fit.sites, field), float(getattr(fit.total, field))
            yield Comparison(source, f"shrunk p: total's {name}", row[-1], total, allowed[-1])
            yield _worst(source, f"shrunk p: {name}", list(row[:-1]), sites, allowed[:-1])
