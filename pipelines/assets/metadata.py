"""What the Dagster UI shows about a table. Names from the data are escaped, so that they stay text in Markdown."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg
import polars as pl

from prodnet.model.problems import Problem
from prodnet.model.schema.types import Column

_PREVIEW_ROWS = 8


def escaped(value: object) -> str:
    text = (
        ""
        if value is None
        else f"{value:,.6g}"
        if isinstance(value, float) and abs(value) < 1e5
        else f"{value:,.0f}"
        if isinstance(value, float)
        else str(value)
    )
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text[:600].split()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> dg.MarkdownMetadataValue:
    lines = [" | ".join(map(escaped, row)) for row in (header, *rows)]
    return dg.MetadataValue.md(
        "\n".join(f"| {line} |" for line in [lines[0], " | ".join("---" for _ in header), *lines[1:]])
    )


def bullets(sentences: Iterable[object]) -> dg.MarkdownMetadataValue:
    return dg.MetadataValue.md("\n".join(f"- {escaped(sentence)}" for sentence in sentences))


def problem_list(problems: Sequence[Problem]) -> dict[str, Any]:
    rows = [(p.severity, p.place, p.message) for p in sorted(problems, key=lambda p: p.severity)[:50]]
    return {"problems": markdown_table(["severity", "place", "message"], rows)} if rows else {}


def about_rows(frame: pl.DataFrame) -> dict[str, Any]:
    preview = {"preview": markdown_table(frame.columns, frame.head(_PREVIEW_ROWS).iter_rows())} if frame.height else {}
    return {"dagster/row_count": frame.height, **preview}


def column_schema(columns: Iterable[Column]) -> dict[str, Any]:
    return {"dagster/column_schema": dg.TableSchema([dg.TableColumn(c.name, c.type, c.meaning) for c in columns])}


def column_lineage(sources: dict[str, list[tuple[dg.AssetKey, str]]]) -> dict[str, Any]:
    deps = {name: [dg.TableColumnDep(key, column) for key, column in found] for name, found in sources.items() if found}
    return {"dagster/column_lineage": dg.TableColumnLineage(deps)} if deps else {}


def content_version(*frames: pl.DataFrame) -> dg.DataVersion:
    sums = [(frame.height, frame.hash_rows().sum() if frame.height else 0) for frame in frames]
    return dg.DataVersion(hashlib.sha256(str(sums).encode()).hexdigest()[:12])
