"""From an item's rows to rows like those of a typed file, and their control totals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from model.problems import SHOWN, Problem, did_you_mean, listed, quoted, with_count
from model.schema.types import Column
from pipelines.ingest.cells import parse_tables
from pipelines.ingest.names import recognise
from pipelines.ingest.numbers import Mark, readings
from pipelines.ingest.raw import RawTable
from pipelines.ingest.repeats import differing_repeats
from pipelines.sources.part import Part
from validation.rows import Rows

_TOLERANCE = 1e-6


def as_rows(part: Part, mark: Mark | None, periods: list[str]) -> tuple[Rows, list[Problem]]:
    """The problems that this returns lie in rows, and do not name the mapping yet."""
    assert part.rows is not None
    cells, problems = [part.rows["source_file"], part.rows["source_row"]], []
    for name in part.places:
        column, values = part.table[name], part.rows[name]
        if not column.numeric:
            cells.append(values)
        elif values.dtype == pl.String:
            cells += _settled(values, column, part.marks[name])
        else:
            problems += _not_finite(part, name)
            texts = values.round_sig_figs(15).cast(pl.String).str.strip_suffix(".0")
            cells += [texts, values.is_not_null().alias(f"{name}:exact")]
    raw = RawTable(part.table.name, part.label, cells=pl.DataFrame(cells), mapped=True)
    tables, warnings = parse_tables({raw.name: raw}, mark, periods)
    return tables[raw.name], [*problems, *warnings, *_told_apart(part, raw, tables[raw.name])]


def _told_apart(part: Part, raw: RawTable, rows: Rows) -> Iterator[Problem]:
    titles = {f"ignored:{index}": title for index, title in enumerate(part.unmapped.columns)}
    cells = part.unmapped.select(pl.nth(index).cast(pl.String).alias(name) for index, name in enumerate(titles))
    return differing_repeats(replace(raw, titles={name: name for name in part.places} | titles), cells, rows.typed)


def _settled(texts: pl.Series, column: Column, mark: Mark | None) -> list[pl.Series]:
    """Text is read with the decimal mark of the file that it came from, as the columns may come from several."""
    if mark is None:
        return [texts]
    seen = readings(texts, column).filter(pl.col(mark).is_not_null(), pl.col("currency").is_null())
    seen = seen.filter(pl.col("point").ne_missing(pl.col("comma")))
    exact = texts.is_in(seen["text"].implode()).fill_null(False).alias(f"{column.name}:exact")
    return [texts.replace(seen["text"], seen[mark].cast(pl.String)), exact]


def _not_finite(part: Part, name: str) -> list[Problem]:
    """Infinity would pass for "no limit"."""
    assert part.rows is not None
    wrong = part.rows.filter(pl.col(name).is_infinite() & pl.lit(part.table[name].may_be_unset))
    message = "This comes out as infinite. Is a divisor 0? For no limit, let the expression give NULL."
    shown = [
        Problem(message, table=part.table.name, file=file, row=row, column=name, value="inf")
        for file, row in wrong.head(SHOWN).select("source_file", "source_row").iter_rows()
    ]
    return with_count(shown, wrong.height)


def control_totals(part: Part, rows: Rows) -> Iterator[Problem]:
    if part.whole and not rows.typed.height and (part.rows_read or part.item.sql) and part.item.expect is None:
        of = f"None of the {part.rows_read:,} rows of {part.source} passes the filters" if part.source else ""
        message = f"{of or 'The query gives no rows'}. If that is right, say so with `expect: {{rows: 0}}`."
        yield part.place.problem(message)
    if (expect := part.item.expect) is None:
        return
    place = part.place.at("expect")
    if part.whole and expect.rows not in (None, rows.typed.height):
        dropped = (
            f" Of {part.rows_read} rows read, the filters left out {part.rows_read - rows.typed.height}."
            if part.rows_read
            else ""
        )
        yield place.at("rows").problem(f"`expect` says {expect.rows} rows, and there are {rows.typed.height}.{dropped}")
    numbers = [name for name in part.places if part.table[name].numeric]
    for written, wanted in expect.sum.items():
        if (name := recognise(written, numbers)) is None:
            known = f" It maps the numbers {listed(numbers, 30)}." if numbers else ""
            message = f"{quoted(written)} is no number that this item maps.{did_you_mean(written, numbers)}{known}"
            yield place.at("sum", written).problem(message, column=written)
        elif part.whole and rows.unreadable[name].is_null().all():
            found = float(rows.typed[name].replace(math.inf, None).sum())
            if abs(found - wanted) > _TOLERANCE * abs(wanted) + 1e-9:
                message = f"`expect` says that {name} sums to {wanted:.12g}, and it sums to {found:.12g}."
                yield place.at("sum", written).problem(message, column=name, value=f"{found:.12g}")
