"""Data Docs: the validation results as one page.

The stock page loads scripts and a logo from other people's servers, so the same document model is rendered into a page
that loads nothing.
"""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

from prodnet.model.problems import Problem
from prodnet.validation import second_process
from prodnet.validation.batches import expectation_types
from prodnet.validation.rows import cell_text
from prodnet.validation.validator import Validated


def data_docs(
    title: str, validated: list[Validated], problems: list[Problem], files: Iterable[tuple[Any, ...]] = ()
) -> str:
    """`files` holds rows of `results.sources`."""
    listing = [[p.severity, p.place, p.message] for p in sorted(problems, key=lambda p: p.severity)]
    sections = [("Problems", ["Severity", "Place", "What to do"], listing or [["none", "", "Every check passed."]])]
    suites: dict[str, list[Validated]] = {}
    for own in sorted(validated, key=lambda own: not own.problems):
        suites.setdefault(own.title, []).append(own)
    for name, suite in suites.items():
        heading = f"{name}: {sum(not own.problems for own in suite)} of {len(suite)} expectations met"
        header = ["Status", "What is expected", "Expectation", "On", "Rows", "Unexpected"]
        sections.append((heading, header, list(map(_line, suite))))
    if read := [[str(cell or "") for cell in row] for row in files]:
        sections.append(("What was read", ["Table", "File", "Sheet", "SHA-256", "Rows"], read))
    return second_process.call(_page, title, sections, sorted({own.expectation.type for own in validated}))


def _page(title: str, sections: list[tuple[str, list[str], list[list[str]]]], types: list[str]) -> str:
    classes = expectation_types()
    from great_expectations.render import RenderedDocumentContent
    from great_expectations.render.view import DefaultJinjaPageView

    if meanings := [[_in_words(name), classes[name].__doc__.splitlines()[0]] for name in types]:
        sections = [*sections, ("The expectations", ["Expectation", "Meaning"], meanings)]
    content = [_section(*section) for section in sections]
    document = RenderedDocumentContent(sections=content, page_title=escape(title), renderer_type="ProdnetRenderer")
    view = DefaultJinjaPageView(custom_views_directory=str(Path(__file__).parent / "templates"))
    return str(view.render(document, template="data_docs.j2"))


def _in_words(name: str) -> str:
    return re.sub(r"\B([A-Z])", r"_\1", name).lower()


def _line(own: Validated) -> list[str]:
    on = ", ".join(own.expectation.subjects)
    if condition := own.expectation.condition:
        on += ", where " + " ".join(cell_text(part) for part in condition if part is not None)
    status = min((problem.severity for problem in own.problems), default="passed")
    return [
        status,
        own.statement,
        _in_words(own.expectation.type),
        on,
        f"{own.rows:,}",
        f"{own.failed_rows if own.problems else 0:,}",
    ]


def _section(heading: str, header: list[str], rows: list[list[str]]) -> Any:
    from great_expectations.render import RenderedSectionContent, RenderedTableContent

    cells = [[f'<b class="{escape(row[0])}">{escape(row[0])}</b>', *map(escape, row[1:])] for row in rows]
    return RenderedSectionContent(
        section_name=escape(heading), content_blocks=[RenderedTableContent(header_row=header, table=cells)]
    )
