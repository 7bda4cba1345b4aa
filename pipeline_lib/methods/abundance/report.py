"""How many animals there are, allowing for those that were missed."""

from collections.abc import Sequence

from pipeline_lib.methods.abundance import blocks as parts
from pipeline_lib.methods.abundance.leading import AbundanceLeader, not_repeats
from pipeline_lib.methods.abundance.settings import AbundanceModel
from pipeline_lib.report import charts
from pipeline_lib.report.blocks import Block, Cell, DataTable, Figure, Row, Text
from pipeline_lib.report.contract import Config, MapLayer, Question, SpeciesColumns, Topic
from pipeline_lib.report.links import species_link
from pipeline_lib.report.results import Results
from pipeline_lib.report.species_pages import paged_species
from pipeline_lib.report.wording import in_brief, in_year, number, series

MAX_DRAWN = 20
MAX_LAYERS = 3
MAX_AT_SITE = 10
_ONE_FIT = "region = ? AND species = ? AND year = ? AND model = ?"

EXPLAINED = {
    "n_mixture": "N-mixture models (Royle 2004a) took each count as a binomial sample of the "
    "site's animals. The sum over their number was evaluated exactly, with no upper cut-off; where "
    "the likelihood rose without end (Dennis et al. 2015), only a lower limit is given.",
    "removal": "Removal models (Royle 2004b) took the animals first found in each pass or interval "
    "as Poisson counts. An interval of t units found an animal with the chance 1 − (1 − p)^t.",
    "double_observer": "Double-observer models (Royle 2004b) took the animals found by one "
    "observer only, by the other only and by both as Poisson counts.",
    "distance": "Distance models (Royle et al. 2004) took the counts in each band as Poisson. "
    "Where distances were to groups, their density was multiplied by their mean size, read from "
    "its regression on the chance of detection if far groups were larger (one-sided P < 0.15).",
}
ASSUMED = {
    "n_mixture": "An N-mixture assumes that the same animals were there on every visit, that none "
    "was counted twice, and that its formula holds all differences in detection. Small departures "
    "bias it much and are hard to detect (Barker et al. 2018).",
    "removal": "Removal assumes that no animal came or left between the passes, and that all are "
    "equally easy to find. If some are harder, the estimate is too low.",
    "double_observer": "Two observers are assumed to find animals independently. If both miss the "
    "same inconspicuous ones, the estimate is too low.",
    "distance": "Distance sampling assumes that every animal on the line or point was found, "
    "before it moved, and that lines or points were placed without regard to the animals.",
}


def answers(results: Results, code: str | None) -> dict[Question, list[Block]]:
    leader = AbundanceLeader.of(results)
    rows = [row for row in leader.latest(code) if row["naive"]]
    if not rows or leader.places_for_repeats:
        return {}
    named = [{**row, "name": _name(results, row, code)} for row in rows[:MAX_DRAWN]]
    axis = f"Animals {leader.unit}"
    chart = charts.intervals(parts.slim(named, "name"), "name", axis, parts.LABELS, zero=True)
    caption = parts.BARE
    if len(named) < len(rows):
        caption += f" These are the {len(named)} most counted of {len(rows):,}."
    when = in_year(rows[0]) if len({row["year"] for row in rows}) == 1 else " in the last year"
    numbers = Figure(f"Animals counted{when}, and allowing for misses", chart, caption)
    return {"numbers": [*_curve_of_the_only_fit(leader, rows, code), numbers]}


def _name(results: Results, row: Row, code: str | None) -> str:
    name, several = results.species_names[row["species"]], len(results.region_names) > 1
    return f"{name}, {results.region_names[row['region']]}" if code is None and several else name


def _curve_of_the_only_fit(
    leader: AbundanceLeader, rows: Sequence[Row], code: str | None
) -> list[Block]:
    if len(rows) > 1 or leader.design.type != "distance":
        return []
    key = [rows[0]["region"], rows[0]["species"]]
    [best] = (fit for fit in leader.best_models(code) if [fit["region"], fit["species"]] == key)
    curve, bands = (
        leader.results.rows(
            f"FROM {table} WHERE {_ONE_FIT} ORDER BY ALL",
            *best.values(),
        )
        for table in ("abundance_detection_curves", "abundance_counts")
    )
    if not curve:
        return []
    caption = f"From the model {best['model']}. {parts.CURVE}"
    return [Figure("Detection by distance", parts.detection_curve(curve, bands), caption)]


def region(results: Results, code: str) -> list[Block]:
    leader, paged = AbundanceLeader.of(results), set(paged_species(results))
    totals = [row for row in leader.latest(code, "total") if row["species"] in paged]
    if not totals:
        return [Text("No species was fitted in this region.")]
    detection = {row["species"]: row["estimate"] for row in leader.latest(code, "detection")}
    table = [
        {name: row[name] for name in ("naive", "estimate", "lower", "upper", "status")}
        | {"species": species_link(results, row["species"], code)}
        | {"detection": detection[row["species"]]}
        for row in totals
    ]
    columns = {"species": "Species", "naive": "Counted", "estimate": "Total"}
    columns |= {"lower": "Lower 95%", "upper": "Upper 95%", "detection": "Detection"}
    title = f"Animals at all the {results.site_word}s{in_year(totals[0])}"
    caption = f"From the model {leader.name}. A name leads to the species' page."
    return [DataTable(title, columns | {"status": "Status"}, table, caption)]


def species_columns(results: Results, code: str | None) -> SpeciesColumns | None:
    leader = AbundanceLeader.of(results)
    rows = leader.latest(code)
    if not rows or leader.places_for_repeats or len({row["region"] for row in rows}) > 1:
        return None
    heading = f"Animals {leader.unit}{in_year(rows[0])} (95% interval)"
    cells = {row["species"]: {"animals": _cell(row)} for row in rows}
    return SpeciesColumns({"animals": heading}, cells)


def _cell(row: Row) -> Cell:
    warning = "" if row["status"] == "ok" else row["status"].replace("_", " ")
    if row["estimate"] is not None:
        return Cell(", ".join(filter(None, [in_brief(row), warning])), row["estimate"])
    text = f"at least {number(row['lower'], 2)}" if row["lower"] else warning
    return Cell("not counted" if row["naive"] == 0 else text, None, "faint")


def map_layers(results: Results, code: str | None) -> list[MapLayer]:
    """For the most counted species, from each one's best model."""
    leader = AbundanceLeader.of(results)
    known = (row["species"] for row in leader.latest(code) if row["estimate"] is not None)
    chosen = [] if leader.places_for_repeats else list(dict.fromkeys(known))[:MAX_LAYERS]
    values: dict[str, dict[tuple[str, str], float | None]] = {species: {} for species in chosen}
    for best in (fit for fit in leader.best_models(code) if fit["species"] in values):
        for row in results.rows(
            "SELECT site, estimate / coalesce(hectares, 1) AS value FROM abundance_sites "
            f"WHERE {_ONE_FIT}",
            *best.values(),
        ):
            values[best["species"]][best["region"], row["site"]] = row["value"]
    return [
        MapLayer(f"Numbers of {results.species_names[species]}", f"Animals {leader.unit}", own)
        for species, own in values.items()
        if own
    ]


def site(results: Results, code: str, sites: Sequence[str]) -> list[Block]:
    """For the most counted species, from each one's best model."""
    leader = AbundanceLeader.of(results)
    chosen = [row["species"] for row in leader.latest(code)[:MAX_AT_SITE] if row["naive"]]
    rows = [
        {**row, "species": results.species_names[best["species"]]}
        for best in leader.best_models(code)
        if best["species"] in chosen and not leader.places_for_repeats
        for row in results.rows(
            "SELECT site, counted, estimate, lower, upper, status FROM abundance_sites "
            f"WHERE {_ONE_FIT} AND site IN (SELECT unnest(?::VARCHAR[])) ORDER BY site",
            *best.values(),
            list(sites),
        )
    ]
    columns = {"species": "Species", "counted": "Counted", "estimate": "There"}
    columns |= {"lower": "Lower 95%", "upper": "Upper 95%", "status": "Status"}
    caption = "In the last year, for the region's most counted species."
    return [DataTable("Animals there, allowing for misses", columns, rows, caption)] if rows else []


def _types(config: Config) -> list[str]:
    return list(dict.fromkeys(model["type"] for model in config["models"].values()))


def cautions(results: Results) -> list[str]:
    types = _types(results.config["stages"]["abundance"])
    if "n_mixture" in types and results.about.units_are_places:
        return [not_repeats(results)]
    return [ASSUMED[types[0]]]


def _described(config: Config) -> str:
    model = AbundanceModel.model_validate(config)
    formulas = model.specification.formulas
    details = [f"{part} {formulas[part].text}" for part in list(formulas)[:2]]
    if model.breaks:
        edges = ", ".join(f"{edge:g}" for edge in model.breaks)
        details.append(f"{model.transect}s with bands at {edges} m")
    if model.durations:
        details.append(f"durations {model.durations}")
    return f"{model.kind.TITLE}; {', '.join(details)}"


def methods(config: Config) -> list[str]:
    fitted = series(f"{name} ({_described(model)})" for name, model in config["models"].items())
    limits = {
        "auto": "profile-likelihood limits in models of up to 15 parameters, and else Wald limits",
        "profile": "profile-likelihood limits",
        "wald": "Wald limits",
    }[config["intervals"]]
    source = "a chi-square"
    if config["goodness_of_fit"]:
        source = f"{config['replicates']:,} parametric bootstrap replicates"
    return [
        "Numbers of animals were estimated for each species, region and year by maximum "
        f"likelihood, with the models {fitted}. "
        + " ".join(EXPLAINED[kind] for kind in _types(config)),
        f"The 95% intervals of totals and coefficients are {limits}. Models of the same counts "
        f"were weighted and averaged by {'AICc' if config['criterion'] == 'aicc' else 'AIC'}. "
        "Variation among and within sites was compared with the model's (after Dean 1992), and the "
        f"pooled counts with those expected, with P-values from {source}. Where the larger of the "
        "two ratios of variation, c-hat, was above 1, the log-likelihood was divided by it to set "
        "limits.",
        " ".join(ASSUMED[kind] for kind in _types(config)),
    ]


TOPIC = Topic(
    "Abundance",
    methods,
    region=region,
    question="numbers",
    rank=25,
    answers=answers,
    cautions=cautions,
    species_columns=species_columns,
    species=parts.species,
    map_layers=map_layers,
    site=site,
)
