"""What was analysed, in words: the regions, years, sites and species."""

from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, series, span

MAX_NAMED = 4


def region_title(results: Results, region: str) -> str:
    """A source without regions has the one region `all`."""
    return "All sites" if region == "all" else results.region_names[region]


def report_title(results: Results, region: str | None = None) -> str:
    if not (title := results.letterhead.get("title")):
        return f"{results.about.title}{_where(results, region)}"
    return (
        f"{title}: {region_title(results, region)}"
        if region != results.only_region and region
        else title
    )


def years_of_records(results: Results, region: str | None) -> str:
    """Nothing for numbered seasons, or for studies alone."""
    if not results.has("surveys"):
        return ""
    [years] = results.rows(
        "SELECT min(year) AS first, max(year) AS last FROM surveys "
        "WHERE $1::VARCHAR IS NULL OR region = $1",
        region,
    )
    return f"Records of {span(years['first'], years['last'])}" if years["last"] > 1000 else ""


def in_region(results: Results, region: str | None) -> str:
    """` in Wisconsin`, for a sentence. Nothing for all regions, or for a source without any."""
    return "" if region is None or region == "all" else f" in {results.region_names[region]}"


def what_was_analysed(
    results: Results, region: str | None = None, with_species: bool = True
) -> str:
    condition, parameters = ("WHERE region = ?", [region]) if region else ("", [])
    [size] = results.rows(
        "SELECT count(*) AS surveys, count(DISTINCT (region, site)) AS sites, "
        f"min(year) AS first, max(year) AS last FROM surveys {condition}",
        *parameters,
    )
    species = results.value(
        f"SELECT count(DISTINCT species) FROM detections {condition}", *parameters
    )
    when = f" ({span(size['first'], size['last'])})" if size["last"] > 1 else ""
    work = f"{count(size['surveys'], 'survey')} of"
    if effort := results.effort(region):
        work = f"{count(round(effort), str(results.about.effort_unit))} at"
    found = f", with records of {count(species, 'species', 'species')}" if with_species else ""
    sites = count(size["sites"], results.site_word)
    return f"The analysis covers {work} {sites}{_where(results, region)}{when}{found}."


def _where(results: Results, region: str | None) -> str:
    codes = [region] if region else list(results.region_names)
    if codes == ["all"]:
        return ""
    names = [results.region_names[code] for code in codes]
    return f" in {series(names) if len(names) <= MAX_NAMED else count(len(names), 'region')}"
