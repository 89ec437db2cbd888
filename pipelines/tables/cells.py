"""From text cells to typed rows."""

from collections import defaultdict
from collections.abc import Collection

import polars as pl

from prodnet.model.frames import conform
from prodnet.model.network.expand import NO_LIMIT, row_schema
from prodnet.model.problems import Problem
from prodnet.model.schema.types import Column
from prodnet.pipelines.read.booleans import truth
from prodnet.pipelines.read.names import trimmed
from prodnet.pipelines.read.numbers import Mark, decimal_mark, readings, settle
from prodnet.pipelines.read.raw_table import RawTable, as_double, as_written, side, written_numbers
from prodnet.pipelines.read.workbook import UNCALCULATED
from prodnet.pipelines.tables.data_rows import data_rows
from prodnet.pipelines.tables.doubts import (
    doubtful_marks,
    lone_ticks,
    lost_dates,
    merged_quantities,
    unlabelled_subtotals,
)
from prodnet.pipelines.tables.identifiers import Texts, changed_names, why_unknown, without_null_words
from prodnet.pipelines.tables.periods import match_periods, standard_labels
from prodnet.pipelines.tables.repeats import differing_repeats
from prodnet.validation.rows import Rows

_PLAIN = {False: r"^[0-9]{1,15}$", True: r"^[0-9]{1,15}(\.[0-9]{1,17})?$"}
"""The usual number, by whether the file has a decimal point. It needs no second look."""
_DASHES = ("-", "–", "—")
_SPREADSHEET_ERROR = r"^#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|ZAHL!|NULL!|SPILL!|#+)$"
_INFINITE = (
    r"(?i)^\+?(inf|infinity|infinite|∞|1\.#INF|unlimited|no limit|unbegrenzt|unendlich|illimitée?|infini|ilimitad[oa]|"
    r"infinito|illimitat[oa]|onbeperkt|oneindig)$"
)


def parse_tables(
    raws: dict[str, RawTable],
    stated_mark: Mark | None,
    periods: list[str] | None = None,
    elsewhere: Collection[str] = (),
) -> tuple[dict[str, Rows], list[Problem]]:
    """Typed rows for each readable table, and problems. `periods` is needed only if no table of them is among these.

    The tables in `elsewhere` have further rows, and may so declare names that these do not show.
    """
    texts = {name: _tidied_cells(raw) for name, raw in raws.items() if raw.readable}
    texts |= {name: without_null_words(name, texts) for name in texts if raws[name].titles}
    unseen = {*elsewhere, *(raws.keys() - texts.keys())}
    texts, problems = data_rows(raws, texts, unseen)
    if "periods" in texts and "period" in texts["periods"].columns:
        labels = standard_labels(texts["periods"]["period"].drop_nulls().to_list())
        texts["periods"] = texts["periods"].with_columns(pl.col("period").replace(labels))
        periods = [*(periods or []), *dict.fromkeys(labels.values())]
    seen: dict[str, dict[tuple[str, str], pl.DataFrame]] = defaultdict(dict)
    for name, cells in texts.items():
        for column in raws[name].table.columns:
            if column.numeric and column.name in cells.columns:
                seen[raws[name].file][name, column.name] = readings(written_numbers(cells, column.name), column)
    tables, declaring = {}, texts | dict.fromkeys(unseen, pl.DataFrame())
    for name, cells in texts.items():
        of_file = seen[raws[name].file]
        numbers = {key[1]: frame for key, frame in of_file.items() if key[0] == name}
        mark = decimal_mark(of_file.values(), raws[name].separator == ",") or stated_mark
        tables[name] = _typed(raws[name], cells, numbers, mark, periods or [], declaring)
        problems += [
            *doubtful_marks(raws[name], cells, numbers, decimal_mark(of_file.values(), False), mark, stated_mark),
            *merged_quantities(raws[name], cells, tables[name].typed),
            *lone_ticks(raws[name], cells),
            *unlabelled_subtotals(raws[name], tables[name].typed),
            *lost_dates(raws[name], tables[name].typed),
            *changed_names(raws[name], cells),
            *differing_repeats(raws[name], cells, tables[name].typed),
        ]
    return tables, problems


def _tidied_cells(raw: RawTable) -> pl.DataFrame:
    """Numbers stay numbers, and all else is text. Of rows typed into a scenario, the empty ones are dropped."""
    names = [name for name in (*raw.table.names, *raw.ignored) if name in raw.cells.columns]
    cells = raw.cells
    for name in names:
        if name in raw.table and raw.table[name].numeric and cells[name].dtype.is_numeric():
            cells = cells.with_columns(as_double(cells[name]))
            continue
        texts = (column := as_written(cells[name])).unique()
        tidy = trimmed(texts).str.replace_all(r"\s\s+|[^\S ]", " ")
        cells = cells.with_columns(column if tidy.equals(texts) else column.replace(texts, tidy))
    if names and not (raw.mapped or raw.titles):
        return cells.filter(pl.any_horizontal(pl.col(names).is_not_null()))
    return cells


def _typed(
    raw: RawTable,
    cells: pl.DataFrame,
    numbers: dict[str, pl.DataFrame],
    mark: Mark | None,
    periods: list[str],
    texts: Texts,
) -> Rows:
    present = [column for column in raw.table.columns if column.name in cells.columns]
    values, faults = {}, {}
    faultless = pl.repeat(None, cells.height, dtype=pl.String, eager=True)
    for column in present:
        text, held = pl.col(column.name), side(column.name, "number")
        if (own := cells[column.name]).dtype == pl.Float64:
            if own.is_finite().all():
                values[column.name], faults[column.name] = own + 0.0, faultless
                continue
            cells = cells.with_columns(as_written(own), pl.when(text.is_finite()).then(text).alias(held))
        elif column.numeric and held not in cells.columns and own.str.contains(_PLAIN[mark == "point"]).all():
            values[column.name], faults[column.name] = own.cast(pl.Float64), faultless
            continue
        on = [column.name, *[held] * (column.numeric and held in cells.columns)]
        distinct = cells.select(on).unique()
        if column.numeric:
            true_number = pl.col(held) if held in on else pl.lit(None, pl.Float64)
            value, reason = _number(column, settle(numbers[column.name], mark), true_number)
        elif column.type == "boolean":
            value, reason = _boolean(text)
        else:
            value, reason = _text(column, distinct[column.name], periods, texts)
        fault = pl.concat_str(pl.lit("'"), text.str.slice(0, 80), pl.lit("' "), reason)
        read = distinct.with_columns(value=value, fault=fault)
        if read["fault"].is_null().all():
            read = read.drop("fault")
        if read.width == len(on) + 1 and column.type == "text" and read["value"].equals(read[column.name]):
            values[column.name], faults[column.name] = cells[column.name], faultless
        else:
            read = cells.select(on).join(read, on, "left", nulls_equal=True, maintain_order="left")
            values[column.name], faults[column.name] = read["value"], read.get_column("fault", default=faultless)
    file = pl.col("source_file").fill_null(raw.file) if "source_file" in cells.columns else pl.lit(raw.file)
    frame = cells.select("source_row", **values, source_file=file)
    unreadable = pl.DataFrame(faults)
    typed = conform(frame, row_schema(raw.table))
    signed = [_signed(name, typed, cells, numbers[name]) for name in raw.table.money if name in numbers]
    return Rows(
        raw.name,
        typed,
        unreadable,
        cells.select(column.name for column in present),
        raw.file,
        raw.sheet,
        signed=pl.concat(signed) if signed else pl.DataFrame(),
    )


def _signed(name: str, typed: pl.DataFrame, cells: pl.DataFrame, seen: pl.DataFrame) -> pl.DataFrame:
    seen = seen.drop_nulls("currency")
    text, shown = cells[name].cast(pl.String), side(name, "currency")
    sign = text.replace_strict(seen["text"], seen["currency"], default=None, return_dtype=pl.String)
    sign = sign.fill_null(cells[shown]) if shown in cells.columns else sign
    return typed.with_columns(column=pl.lit(name), sign=sign, written=text).filter(pl.col(name) > 0).drop_nulls("sign")


def _number(column: Column, settled: pl.DataFrame, held: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    text = pl.col(column.name)
    looked_up, why_not = (
        text.replace_strict(settled["text"], settled[name], default=None, return_dtype=settled[name].dtype)
        for name in ("value", "reason")
    )
    # A dash is how data.md writes "no limit", and how accounting formats write zero.
    dash = NO_LIMIT if column.may_be_unset else 0.0 if column.default == 0 else None
    dashed = text.str.replace_all(r"[\p{Sc} ]", "").is_in(_DASHES) & pl.lit(dash is not None or column.key)
    infinite = text.str.contains(_INFINITE)
    value = (
        pl.when(infinite)
        .then(NO_LIMIT if column.may_be_unset else None)
        .when(held.is_finite())
        .then(held + 0.0)
        .when(dashed)
        .then(dash)
        .otherwise(looked_up)
    )
    reason = pl.when(value.is_null(), text.is_not_null(), ~dashed).then(
        pl.when(infinite)
        .then(pl.lit(f"is too large to plan with. {column.instead_of_infinity}"))
        .when(text == "NaN")
        .then(
            pl.lit("is not a number. It comes of dividing 0 by 0, or of a missing value. Mend that, or leave it empty.")
        )
        .otherwise(why_not.fill_null("is not a number. Write one, or leave the cell empty."))
    )
    return value, reason


def _boolean(text: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    value = truth(text)
    return value, pl.when(value.is_null(), text.is_not_null()).then(
        pl.lit("is neither true nor false. Write true or false.")
    )


def _text(column: Column, distinct: pl.Series, periods: list[str], texts: Texts) -> tuple[pl.Expr, pl.Expr]:
    value = text = pl.col(column.name)
    if column.choices:
        value = text.str.to_lowercase()
    if column.may_be_unset or column.dash_is_blank:
        value = pl.when(~text.is_in(_DASHES)).then(value)
    if column.refers == ("periods",):
        value = value.replace(match_periods(distinct.drop_nulls(), periods))
    reason = (
        pl.when(text == UNCALCULATED)
        .then(pl.lit("has no value. Open the file in Excel and save it, so that it holds the formula's value."))
        .when(text.str.contains(_SPREADSHEET_ERROR))
        .then(pl.lit("is a spreadsheet error. Mend the formula behind it."))
        .when(text.str.contains(r"[\x00-\x1f\x7f]"))
        .then(pl.lit("holds a control character. Retype the cell."))
        .otherwise(why_unknown(column, value, texts))
    )
    return pl.when(reason.is_null()).then(value), reason
