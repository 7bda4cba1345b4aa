"""What was analysed, in words: the regions, years, sites and species."""

from pipeline_lib.report.results import Results
from pipeline_lib.report.wording import count, series, span

MAX_NAMED = 4


def region_title(results: Results, region: str) -> str:
    """A source without regions has the one region `all`."""
    return "All sites" if region == "all" else results.region_names[region]


def report_title(results: Results, region: str | None = None) -> str:
    return f"{results.about.title}{_where(results, region)}"


def in_region(results: Results, region: str | None) -> str:
    """` in Wisconsin`, for a sentence. Nothing for all regions, or for a source without any."""
    return "" if region is None or region == "all" else f" in {results.region_names[region]}"


def what_was_analysed(results: Results, region: str | None = None) -> str:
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
    return (
        f"The analysis covers {count(size['surveys'], 'survey')} of "
        f"{count(size['sites'], results.site_word)}{_where(results, region)}{when}, "
        f"with records of {count(species, 'species', 'species')}."
    )


def _where(results: Results, region: str | None) -> str:
    codes = [region] if region else list(results.region_names)
    if codes == ["all"]:
        return ""
    names = [results.region_names[code] for code in codes]
    return f" in {series(names) if len(names) <= MAX_NAMED else count(len(names), 'region')}"
