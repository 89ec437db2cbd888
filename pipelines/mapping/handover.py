"""From an item's rows to rows like those of a typed file, and their control totals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from prodnet.model.problems import SHOWN, Problem, did_you_mean, listed, quoted, with_count
from prodnet.model.schema.types import Column
from prodnet.pipelines.mapping.part import Part
from prodnet.pipelines.read.names import recognise
from prodnet.pipelines.read.numbers import Mark, readings
from prodnet.pipelines.read.raw_table import RawTable, side
from prodnet.pipelines.tables.cells import parse_tables
from prodnet.pipelines.tables.repeats import differing_repeats
from prodnet.pipelines.tables.titles import is_a_currency, is_a_measure
from prodnet.validation.rows import Rows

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
            cells.append(values.round_sig_figs(15))
    raw = RawTable(part.table.name, part.label, cells=pl.DataFrame(cells), mapped=True)
    tables, warnings = parse_tables({part.table.name: raw}, mark, periods)
    rows = tables[part.table.name]
    return rows, [*problems, *warnings, *_told_apart(part, raw, rows)]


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
    numbers = texts.replace_strict(seen["text"], seen[mark], default=None, return_dtype=pl.Float64)
    return [texts, numbers.alias(side(column.name, "number"))]


def _not_finite(part: Part, name: str) -> list[Problem]:
    """Infinity would pass for "no limit"."""
    assert part.rows is not None
    wrong = part.rows.filter(pl.col(name).is_infinite() & pl.lit(part.table[name].may_be_unset))
    message = "This comes out as infinite. Is a divisor 0? For no limit, write NULL in the expression."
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


def grouped(part: Part, rows: Rows) -> tuple[Rows, list[Problem]]:
    """Under `group`, rows that agree in all other columns become one, which names the first."""
    if not part.item.group:
        return rows, []
    numbers = [name for name in part.places if part.table[name].numeric and not part.table[name].key]
    ways = {recognise(written, numbers) or "": way for written, way in part.item.group.items()}
    if "" in ways:
        message = f"`group` takes the numbers that this item maps, which are {listed(numbers, 30) or 'none'}."
        return rows, [part.place.at("group").problem(message)]
    if any(reasons.count() for reasons in rows.unreadable):
        return rows, []
    keys, problems = [name for name in part.table.names if name not in ways], []
    raw = RawTable(part.table.name, part.label)
    for title in part.unmapped.columns:
        if not part.table.adds_up and (is_a_measure(title) or is_a_currency(title)):
            bases = rows.typed.with_columns(base=part.unmapped[title].cast(pl.String).str.to_uppercase())
            other = bases.filter(pl.col("base") != pl.col("base").drop_nulls().first().over(keys))
            message = f"The rows of this group differ in {quoted(title)}. Convert by it, or narrow them with `where`."
            problems += raw.problems_at(other, message, column=title)
    for name, way in ways.items():
        cell = pl.col(name)
        wrong = rows.typed.filter(cell.is_null() & cell.is_not_null().any().over(keys))
        message = f"This is blank, so its group has no {way}. Leave the row out with `where`, or use `coalesce`."
        problems += raw.problems_at(wrong, message, column=name)
        if part.table[name].low == 0 and not part.table.adds_up:
            problems += raw.problems_at(rows.typed.filter(cell < 0), "This is negative. Leave it out.", column=name)
    summaries = {
        n: pl.when(pl.col(n).count() > 0).then(getattr(pl.col(n), way)()).over(keys) for n, way in ways.items()
    }
    first = rows.typed.select(pl.struct(keys).is_first_distinct()).to_series()
    typed = rows.typed.with_columns(**summaries).filter(first)
    return replace(
        rows, typed=typed, unreadable=rows.unreadable.filter(first), written=rows.written.filter(first)
    ), problems
