"""The frame around a study method's own figures."""

from pipeline_lib.report import caveats
from pipeline_lib.report.analysis import Analysis
from pipeline_lib.report.blocks import Block, Bullets, Cards, DataTable, Link, Page, Section, Text
from pipeline_lib.report.cards import card
from pipeline_lib.report.estimates import ESTIMATE_HEADINGS
from pipeline_lib.report.references import references
from pipeline_lib.report.wording import in_words

MAX_ESTIMATES = 2000


def study_page(analysis: Analysis, name: str) -> tuple[Page, Section]:
    """The study's page, and its entry on the opening page."""
    method, settings = analysis.study_topics[name], analysis.config["studies"][name]
    fields = caveats.status_fields(analysis.package, f"studies/{name}")
    with analysis.results(name) as results:
        rows = results.rows("FROM main.findings WHERE study = ? ORDER BY position", name)
        findings = [row["text"] for row in rows]
        main = [card(row) for row in rows if row["main"]]
        cards: list[Block] = [Cards(main)] if main else []
        blocks: list[Block] = [
            Text(f"{method.title}."),
            Section("Findings", [*cards, Bullets(findings)]),
            Section("Results", [*method.overview(results), *caveats.statuses(results, fields)]),
        ]
        if estimates := results.rows(f"FROM estimates LIMIT {MAX_ESTIMATES}"):
            columns = {
                column: ESTIMATE_HEADINGS.get(column, in_words(column).capitalize())
                for column in estimates[0]
                if any(row[column] is not None for row in estimates)
            }
            caption = f"Up to {MAX_ESTIMATES:,} rows of the study's estimates.parquet."
            blocks.append(DataTable("All estimates", columns, estimates, caption, folded=True))
        if results.has("data_quality"):
            blocks += caveats.data_quality(results)
    paragraphs = method.methods(settings)
    blocks.append(Section("Method", [*map(Text, paragraphs), Bullets(references(paragraphs))]))

    title = analysis.study_title(name)
    page = Page(f"study {name}", title, blocks)
    mark = " (simulated data)" if name in analysis.provenance["simulated_studies"] else ""
    entry = Bullets([*findings, Link(f"{method.title}: figures and tables", page.key)])
    return page, Section(title + mark, [entry])
