"""What borrowing from other species, years or regions does to the estimates of occupancy."""

from pipeline_lib.methods.family import blocks as family
from pipeline_lib.methods.family.occupancy_model import ModelSettings
from pipeline_lib.report.blocks import Block, Chart, DataTable, Figure, Row
from pipeline_lib.report.contract import Config, Topic
from pipeline_lib.report.menus import menu
from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import in_words, series

MAX_ROWS = 3000
MAX_MEMBERS = 30
_WHERE = "across = $1 AND ($2::VARCHAR IS NULL OR region = $2)"
_POOL = {
    "species": "region, year DESC",
    "years": "region, species",
    "regions": "species, year DESC",
}


def _pool(results: Results, across: str, row: Row) -> str:
    """What the members of the row's pool have in common."""
    name = results.species_names.get(row["species"], "")
    return {"species": str(row["year"]), "years": name, "regions": f"{name}, {row['year']}"}[across]


def _member(results: Results, across: str, row: Row) -> str:
    if across == "years":
        return str(row["year"])
    if across == "species":
        return results.species_names[row["species"]]
    return results.region_names[row["region"]]


def _blocks(results: Results, across: str, code: str | None) -> list[Block]:
    first = "year DESC" if across == "years" else "naive = 0, naive, species, region"
    rows = results.rows(
        f"SELECT * FROM shared_occupancy WHERE {_WHERE} AND quantity = 'occupancy' "
        f"QUALIFY row_number() OVER (PARTITION BY {_POOL[across].replace(' DESC', '')}, model "
        f"ORDER BY {first}) <= {MAX_MEMBERS} "
        f"ORDER BY {_POOL[across]}, naive, year, species, region, model LIMIT {MAX_ROWS + 1}",
        across,
        code,
    )
    rows = [
        row | {"pool": _pool(results, across, row), "member": _member(results, across, row)}
        for row in rows
    ]
    cut = len(rows) > MAX_ROWS
    rows = [row for row in rows if not cut or row["pool"] != rows[-1]["pool"]]
    if not rows:
        return []
    if across == "years":
        rows.sort(key=lambda row: row["year"])
    pools = {
        pool: pool for pool in sorted({row["pool"] for row in rows}, reverse=across == "species")
    }
    named = [row | {"model": in_words(row["model"])} for row in rows]
    chart = family.by_category(named, "occupancy", "member", "pool", "model")
    _side_by_side(chart)
    caption = (
        f"{family.BARE} Diamonds are naive values. At most {MAX_MEMBERS} {across} are drawn: the "
        f"{'latest' if across == 'years' else 'rarest'}."
    )
    if cut:
        caption += " The results' tables have more."
    compared = results.rows(
        f"SELECT * FROM shared_occupancy_models WHERE {_WHERE} ORDER BY {_POOL[across]}, "
        "aic, model",
        across,
        code,
    )
    table = [
        {field: row[field] for field in family.COMPARISON} | {"pool": pool}
        for row in compared
        if (pool := _pool(results, across, row)) in pools
    ]
    blocks: list[Block] = [
        Figure(f"Occupancy with and without borrowing across {across}", chart, caption),
        DataTable(f"Models shared across {across}, and separate fits", family.COMPARISON, table),
    ]
    return menu("Year" if across == "species" else "Species", "pool", pools, blocks)


def _side_by_side(chart: Chart) -> None:
    """Gives each model its own colour and its own line within a member's row."""
    model = {"field": "model", "type": "nominal", "title": None}
    for layer in chart["layer"][:2]:
        layer["encoding"] |= {"color": model, "yOffset": model}
    for layer in chart["layer"][2:]:
        layer["encoding"]["color"] = {"value": "black"}
    chart["height"] = {"step": 36, "for": "position"}


def overview(results: Results) -> list[Block]:
    return _blocks(results, "regions", None)


def region(results: Results, code: str) -> list[Block]:
    return [*_blocks(results, "species", code), *_blocks(results, "years", code)]


def methods(config: Config) -> list[str]:
    shared = ", or for ".join(config["share"]).replace("both", "both occupancy and detection")
    return [
        f"To borrow information for rare species (MacKenzie et al. 2005), the occupancy model "
        f"({ModelSettings(**config['model']).described}) was fitted jointly across "
        f"{series(config['across'])}, with common coefficients for {shared}. "
        f"These fits and separate ones were weighted and averaged by "
        f"{'AICc' if config['criterion'] == 'aicc' else 'AIC'}. Sharing assumes that the members "
        "are alike in what they share, which sparse data can hardly refute, and that they are "
        "independent; a site that is in several years counts as a new site in each."
    ]


TOPIC = Topic(
    title="Occupancy with borrowing",
    methods=methods,
    overview=overview,
    region=region,
)
