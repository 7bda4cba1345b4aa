"""The headline on a spatial term, and the table of smooth terms on a species' page.

A curve's headline is that of its covariate's effect.
"""

import math
from collections.abc import Iterator, Sequence

from pipeline_lib.estimators.estimate import Estimate
from pipeline_lib.estimators.hierarchical.smooths import CLEAR_EVIDENCE
from pipeline_lib.methods.family import blocks
from pipeline_lib.methods.family.effect_findings import MAX_NAMED, noun
from pipeline_lib.methods.family.leading import Leader
from pipeline_lib.methods.family.settings import FamilySettings
from pipeline_lib.methods.family.smooths import NEAR_K
from pipeline_lib.methods.frame.findings import Headline
from pipeline_lib.report.blocks import Block, Row
from pipeline_lib.report.estimates import grouped
from pipeline_lib.report.wording import count, in_year, number, series


def smooths_method(settings: FamilySettings) -> list[str]:
    """A paragraph for the methods page, if any model has a smooth term."""
    if not any(model.smooths for model in settings.specifications.values()):
        return []
    return [
        "Smooth curves were thin-plate regression splines (Wood 2003), and spatial terms low-rank "
        "Gaussian fields with an exponential covariance. Such models were fitted by penalised "
        "likelihood, with a normal prior of SD 5 on the other standardised coefficients, and have "
        "Wald limits from the penalised information. They were not averaged by AIC. A spatial "
        "pattern was claimed where the term raised the log marginal likelihood by "
        f"{CLEAR_EVIDENCE:g}, plus the log of the number of species tested."
    ]


def _latest_terms(leader: Leader, where: str) -> list[Row]:
    table = leader.tables.smooths.name
    if not leader.results.has(table):  # in the results of an earlier release
        return []
    return list(
        leader.results.rows(
            f"""
            SELECT term.* FROM {table} term JOIN {leader.years} latest USING (region)
            WHERE coalesce(term.year = latest.year, true) AND {where}
            ORDER BY region, evidence DESC, species, model
            """
        )
    )


def spatial_headlines(leader: Leader) -> Iterator[Headline]:
    """From the first model that has a spatial term on its state."""
    spatial = [
        (name, part)
        for name, model in leader.settings.specifications.items()
        for part, smooth in model.smooths
        if smooth.is_spatial and part == next(iter(model.kind.PARTS))
    ]
    terms = _latest_terms(leader, "spatial AND evidence IS NOT NULL") if spatial else []
    rows = [row for row in terms if (row["model"], row["part"]) == spatial[0]]
    for region, own in grouped(rows, "region").items():
        # A Bayes factor passes t by chance in at most 1 of t tests.
        needed = CLEAR_EVIDENCE + math.log(len(own))
        if len(own) > MAX_NAMED:
            yield _tally(leader, own, needed, region)
        else:
            yield from (_of_species(leader, row, needed, named=True) for row in own)
        yield from (_of_species(leader, row, needed) for row in own)


def _of_species(leader: Leader, row: Row, needed: float, named: bool = False) -> Headline:
    results, clear = leader.results, row["evidence"] > needed
    name, alone = results.species_names[row["species"]], len(results.region_names) == 1
    place = "" if alone else f" in {results.region_names[row['region']]}"
    subject = f"{noun(row['part'])} of {name}{place}{in_year(row) if row['year'] else ''}"
    text = (
        f"The {subject} has a pattern in space that the covariates do not explain."
        if clear
        else f"The records cannot tell whether the {subject} has a pattern in space beyond that "
        "of the covariates."
    )
    text += (
        f" In the model {row['model']}, the evidence for {row['term']} is "
        f"{number(row['evidence'], 2)}; above {number(needed, 2)} it is clear."
    )
    if row["status"] != "ok":
        text += f" {leader.tables.smooths.status(row['status']).meaning}"
    first, last = leader.years_of(row)
    return Headline(
        "spatial_pattern",
        "Evidence of a pattern in space" + (f" for {name}" if named else ""),
        Estimate(row["evidence"], status=row["status"]),
        "differs" if clear else "cannot_tell",
        text,
        main=named and clear and alone,
        region=row["region"],
        species=None if named else row["species"],
        year_from=first,
        year_to=last,
    )


def _tally(leader: Leader, rows: Sequence[Row], needed: float, region: str) -> Headline:
    names = [leader.results.species_names[r["species"]] for r in rows if r["evidence"] > needed]
    text = (
        f"Beyond the covariates, {noun(rows[0]['part'])} has a clear pattern in space for "
        f"{len(names) or 'none'} of {count(len(rows), 'species', 'species')}"
    )
    text += f", most clearly {series(names[:MAX_NAMED])}." if names else "."
    return Headline(
        "species_with_a_spatial_pattern",
        "Species with a pattern in space",
        Estimate(len(names)),
        "estimate" if names else "cannot_tell",
        text,
        main=bool(names) and len(leader.results.region_names) == 1,
        region=region,
    )


def smooth_cautions(leader: Leader) -> list[str]:
    terms = sorted({row["term"] for row in _latest_terms(leader, f"status = '{NEAR_K}'")})
    meaning = leader.tables.smooths.status(NEAR_K).meaning
    return [f"{series(terms)}: {meaning[0].lower()}{meaning[1:]}"] if terms else []


def smooth_table(leader: Leader, rows: Sequence[Row]) -> list[Block]:
    fields = ("model", "part", "term", "k", "edf", "sd", "evidence", "status")
    caption = (
        "The edf is how many parameters a term uses in effect, beyond a straight line. Evidence "
        f"above {CLEAR_EVIDENCE:g} means that the curve bends, or that there is a pattern in space."
    )
    columns = leader.tables.smooths.headings(*fields)
    return [blocks.table("Smooth terms", columns, rows, caption)] if rows else []
