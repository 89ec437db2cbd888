"""Data Docs: the validation results as one page.

The stock page loads scripts and a logo from other people's servers, so the same document model is rendered into a page
that loads nothing.
"""

from html import escape
from pathlib import Path
from typing import Any

from model.problems import Problem
from validation.expectations import Validated


def data_docs(title: str, validated: list[Validated], problems: list[Problem]) -> str:
    from great_expectations.render import RenderedDocumentContent
    from great_expectations.render.view import DefaultJinjaPageView

    listing = [[p.severity, p.place, p.message] for p in sorted(problems, key=lambda p: p.severity)]
    sections = [
        _section("Problems", ["Severity", "Place", "What to do"], listing or [["none", "", "Every check passed."]])
    ]
    for outcome in sorted(validated, key=lambda outcome: outcome.result.success):
        rows = []
        for result in sorted(outcome.result.results, key=lambda r: (r.success, r.expectation_config.meta["number"])):
            config = result.expectation_config
            worst = min((p.severity for p in outcome.problems.get(config.meta["number"], [])), default="passed")
            rows.append([worst, config.description, config.type, f"{result.result.get('unexpected_count', 0):,}"])
        met = outcome.result.statistics
        heading = (
            f"{outcome.title}: {met['successful_expectations']} of {met['evaluated_expectations']} expectations met"
        )
        sections.append(_section(heading, ["Status", "Expectation", "Type", "Unexpected values"], rows))
    document = RenderedDocumentContent(sections=sections, page_title=escape(title), renderer_type="ProdnetRenderer")
    view = DefaultJinjaPageView(custom_views_directory=str(Path(__file__).parent / "templates"))
    return str(view.render(document, template="data_docs.j2"))


def _section(heading: str, header: list[str], rows: list[list[str]]) -> Any:
    from great_expectations.render import RenderedSectionContent, RenderedTableContent

    cells = [[f'<b class="{row[0]}">{row[0]}</b>', *(escape(str(cell)) for cell in row[1:])] for row in rows]
    return RenderedSectionContent(
        section_name=escape(heading), content_blocks=[RenderedTableContent(header_row=header, table=cells)]
    )
