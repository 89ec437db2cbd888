"""Give a raw table's columns their stated types, by the rules for the cells of any input file."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

import polars as pl

from model.network.currencies import may_be_one
from model.problems import SHOWN, Problem, did_you_mean, listed, quoted, with_count
from model.schema.types import Column
from pipelines.ingest.cells import NO, YES
from pipelines.ingest.numbers import Mark, decimal_mark, readings, settle
from pipelines.sources.dates import Order, days_of, order_of, read_day
from pipelines.sources.mapping import Place
from pipelines.sources.raw_data import Piece, RawData, column_named
from pipelines.sources.spec import Kind, RawSpec

_MONEY, _SHARE = (Column("", "number", "", unit) for unit in ("money", "fraction"))
_READS_BOTH_WAYS = r"^[^0-9]{0,4}[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9]{0,4}$"
_MOST_DISTINCT_DAYS = 200_000
_EXACT_UP_TO = 2.0**53

Converted = tuple[pl.Series, pl.Series]
"""The values, and for each cell the reason why it has none."""


def apply_types(raw: RawData, spec: RawSpec, place: Place, scenario_mark: Mark | None) -> list[Problem]:
    kinds, problems = _stated_kinds(raw, spec, place)
    seen = [
        {name: number_readings(_written(piece, name)) for name, kind in kinds.items() if kind == "number"}
        for piece in raw.pieces
    ]
    shared = {decimal_mark(frames.values(), False) for frames in seen} - {None}
    orders = {name: _orders(raw, name, spec) for name, kind in kinds.items() if kind == "date"}
    for index, (piece, frames) in enumerate(zip(raw.pieces, seen, strict=True)):
        piece.mark = (
            spec.decimal_mark
            or decimal_mark(frames.values(), False)
            or (next(iter(shared)) if len(shared) == 1 else None)
            or _evident_mark(piece)
            or scenario_mark
        )
        for name, kind in kinds.items():
            if kind == "number":
                values, reasons = _numbers(piece, name, frames[name])
            elif kind == "date":
                values, reasons = _dates(piece.cells[name], orders[name][index], spec.date_format)
            else:
                values, reasons = _booleans(piece.cells[name]) if kind == "boolean" else _texts(piece.cells[name])
            found = _faults(raw, piece, name, reasons)
            problems += map(place.at("types", name).blame, found)
            piece.cells = piece.cells.with_columns(values.alias(name))
        problems += map(place.blame, _mixed_currencies(piece, frames))
    return problems


def _stated_kinds(raw: RawData, spec: RawSpec, place: Place) -> tuple[dict[str, Kind], list[Problem]]:
    """A name with a `*` stands for every column that fits it."""
    names, problems = raw.pieces[0].names, []
    kinds: dict[str, Kind] = {}
    for written, kind in sorted(spec.types.items(), key=lambda item: "*" not in item[0]):
        exactly = column_named(written, names)
        found = [exactly] if exactly else [name for name in names if "*" in written and fnmatchcase(name, written)]
        kinds |= dict.fromkeys(found, kind)
        if not found:
            problems.append(place.at("types", written).problem(no_such_column(written, raw), column=written))
    return kinds, problems


def no_such_column(written: str, raw: RawData) -> str:
    names = raw.pieces[0].names
    return (
        f"{quoted(written)} is no column of {raw.name}.{did_you_mean(written, names)} "
        f"{raw.pieces[0].file} has {listed(map(quoted, names), 30)}."
    )


def as_written(cells: pl.Series) -> pl.Series:
    """As text, a whole number without decimals."""
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration):
        return pl.Series([None if cell is None else str(cell) for cell in cells.to_list()], dtype=pl.String)
    text = cells.cast(pl.String)
    return text.str.replace(r"\.0+$", "") if cells.dtype.is_float() or cells.dtype.is_decimal() else text


def _written(piece: Piece, name: str) -> pl.Series:
    """The cells that are not yet numbers."""
    cells = piece.cells[name]
    if cells.dtype.is_numeric():
        return pl.Series(dtype=pl.String)
    return cells.filter(~piece.exact[name]) if name in piece.exact else as_written(cells)


def number_readings(texts: pl.Series) -> pl.DataFrame:
    """A raw number may be money or a share."""
    distinct = texts.drop_nulls().unique()
    share = distinct.str.ends_with("%")
    return pl.concat([readings(distinct.filter(~share), _MONEY), readings(distinct.filter(share), _SHARE)])


def _evident_mark(piece: Piece) -> Mark | None:
    """A point, where the numbers that could be read both ways are true numbers, or stand between commas."""
    if piece.separator not in (None, ","):
        return None
    for name in piece.names:
        if piece.cells[name].dtype == pl.String:
            cells = _written(piece, name)
            doubtful = cells.filter(cells.str.contains(_READS_BOTH_WAYS))
            if doubtful.str.contains(",", literal=True).any() if piece.separator else len(doubtful):
                return None
    return "point"


def _looked_up(texts: pl.Series, table: pl.DataFrame, name: str) -> pl.Series:
    if table[name].null_count() == table.height:
        return pl.repeat(None, len(texts), dtype=table[name].dtype, eager=True)
    return texts.replace_strict(table["text"], table[name], default=None, return_dtype=table[name].dtype)


def _numbers(piece: Piece, name: str, seen: pl.DataFrame) -> Converted:
    cells = piece.cells[name]
    if cells.dtype.is_numeric():
        return cells, pl.Series(dtype=pl.String)
    if piece.separator == "," and piece.mark is None:
        piece.mark = decimal_mark([seen], True)
    rounded = (pl.col("value").abs() >= _EXACT_UP_TO) & pl.col("text").str.contains(r"^[0-9]+[1-9]$")
    too_long = pl.lit("has too many digits for a number. If it is an identifier, leave the column as text.")
    settled = settle(seen, piece.mark).with_columns(
        reason=pl.when(rounded).then(too_long).otherwise(pl.col("reason").str.replace("the scenario", "the raw table"))
    )
    texts = as_written(cells)
    values, reasons = (_looked_up(texts, settled, part) for part in ("value", "reason"))
    if name in piece.exact:
        values = texts.cast(pl.Float64, strict=False).zip_with(piece.exact[name], values)
        reasons = reasons.set(piece.exact[name], None)
    return values, reasons


def _is_dated(cells: pl.Series) -> bool:
    return cells.dtype in (pl.Date, pl.Datetime)


def _orders(raw: RawData, name: str, spec: RawSpec) -> list[Order | None]:
    """Of day and month in each file. One that does not tell follows the others, if they agree."""
    own = [
        None
        if _is_dated(cells := piece.cells[name]) or spec.date_format
        else order_of(days_of(as_written(cells).drop_nulls().unique(), None).unique().head(_MOST_DISTINCT_DAYS))
        for piece in raw.pieces
    ]
    shared = set(own) - {None}
    return [order or (next(iter(shared)) if len(shared) == 1 else None) for order in own]


def _dates(cells: pl.Series, order: Order | None, pattern: str | None) -> Converted:
    if _is_dated(cells):
        return cells.dt.date(), pl.Series(dtype=pl.String)
    texts = as_written(cells)
    distinct = pl.DataFrame({"text": texts.drop_nulls().unique(maintain_order=True)})
    distinct = distinct.with_columns(day=days_of(distinct["text"], pattern))
    rows = [
        (day, *read_day(day, order, pattern))
        for day in distinct["day"].unique(maintain_order=True).head(_MOST_DISTINCT_DAYS)
    ]
    read = pl.DataFrame(rows, schema={"day": pl.String, "value": pl.Date, "reason": pl.String}, orient="row")
    table = distinct.join(read.with_columns(known=True), on="day", how="left").with_columns(
        reason=pl.when("known").then("reason").otherwise(pl.lit("stands in a column of too many texts to be dates."))
    )
    return _looked_up(texts, table, "value"), _looked_up(texts, table, "reason")


def _booleans(cells: pl.Series) -> Converted:
    words = pl.lit(as_written(cells)).str.to_lowercase()
    value = pl.when(words.is_in([*YES, "t", "-1"])).then(True).when(words.is_in([*NO, "f"])).then(False)
    reason = pl.lit("is neither true nor false. Leave the column as text, and compare it in the mapping.")
    both = pl.select(value=value, reason=pl.when(value.is_null(), words.is_not_null()).then(reason))
    return both["value"], both["reason"]


def _texts(cells: pl.Series) -> Converted:
    return as_written(cells), pl.Series(dtype=pl.String)


def _faults(raw: RawData, piece: Piece, name: str, reasons: pl.Series) -> list[Problem]:
    if reasons.null_count() == len(reasons):
        return []
    wrong = pl.DataFrame(
        {"text": as_written(piece.cells[name]), "reason": reasons, "source_row": piece.cells["source_row"]}
    ).drop_nulls("reason")
    raw.spoiled_columns.add(name)
    raw.spoiled_rows.append(wrong.select(pl.lit(piece.file).alias("source_file"), "source_row"))
    first = wrong.filter(~pl.col("reason").str.starts_with("is ambiguous: no") | pl.col("reason").is_first_distinct())
    shown = [
        piece.problem(f"{quoted(text)} {reason}", row=row, column=name, value=text[:200])
        for text, reason, row in first.head(SHOWN).iter_rows()
    ]
    return with_count(shown, wrong.height)


def _mixed_currencies(piece: Piece, seen: dict[str, pl.DataFrame]) -> Iterator[Problem]:
    signs = {name: frame["currency"].drop_nulls().unique().sort().to_list() for name, frame in seen.items()}
    everything = sorted({sign for own in signs.values() for sign in own})
    if not all(may_be_one(everything[0], sign) for sign in everything):
        message = f"The numbers mix {listed(everything)}, and a sign converts nothing. Map a `currency`, with no type."
        yield piece.problem(message, column=next(name for name, own in signs.items() if own))
