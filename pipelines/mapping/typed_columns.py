"""Give a raw table's columns their stated types, by the rules for the cells of any input file."""

from collections.abc import Iterator
from fnmatch import fnmatchcase

import polars as pl

from prodnet.model.network.currencies import may_be_one
from prodnet.model.problems import SHOWN, Problem, did_you_mean, listed, quoted, with_count
from prodnet.model.schema.types import Column
from prodnet.pipelines.mapping.mapping import Place
from prodnet.pipelines.mapping.raw_data import RawData
from prodnet.pipelines.mapping.spec import Kind, RawSpec
from prodnet.pipelines.read.booleans import truth
from prodnet.pipelines.read.dates import placeholders, read_dates
from prodnet.pipelines.read.names import column_named
from prodnet.pipelines.read.numbers import Mark, decimal_mark, readings, settle
from prodnet.pipelines.read.raw_table import RawTable, as_written, side, written_numbers

_MONEY, _SHARE = (Column("", "number", "", unit) for unit in ("money", "fraction"))
_READS_BOTH_WAYS = r"^[^0-9]{0,4}[1-9][0-9]{0,2}[.,][0-9]{3}[^0-9]{0,4}$"
_EXACT_UP_TO = 2.0**53

Converted = tuple[pl.Series, pl.Series]
"""The values, and for each cell the reason why it has none."""


def apply_types(raw: RawData, spec: RawSpec, place: Place, scenario_mark: Mark | None) -> list[Problem]:
    """Each file settles its formats alone, as stacked files may come from different countries."""
    kinds, problems = _stated_kinds(raw, spec, place)
    names = raw.pieces[0].names
    for piece in raw.pieces:
        seen = {n: number_readings(written_numbers(piece.cells, n)) for n, kind in kinds.items() if kind == "number"}
        piece.mark = spec.decimal_mark or decimal_mark(seen.values(), False) or _evident_mark(piece) or scenario_mark
        for name, kind in kinds.items():
            if kind == "number":
                values, reasons = _numbers(piece, name, seen[name])
            elif kind == "date":
                values, reasons = _dates(piece.cells[name], spec.date_format)
            else:
                values, reasons = _booleans(piece.cells[name]) if kind == "boolean" else _texts(piece.cells[name])
            problems += map(place.at("types", name).blame, _faults(raw, piece, name, reasons))
            piece.cells = piece.cells.with_columns(values.alias(name))
        problems += map(place.blame, _mixed_currencies(piece, seen))
        for name in names:
            _note_doubts(raw, piece, name, spec, name in kinds and "%y" in (spec.date_format or ""))
        piece.cells = piece.cells.select(*(piece.cells[name] for name in names), "source_row")
    return problems


def _note_doubts(raw: RawData, piece: RawTable, name: str, spec: RawSpec, short_years: bool) -> None:
    """What matters only if an item turns on it."""
    cells = piece.cells[name]
    if cells.dtype in (pl.Date, pl.Datetime) and spec.blank_dates:
        piece.cells = piece.cells.with_columns(
            cells.set(cells.dt.date().is_in(spec.blank_dates).fill_null(False), None)
        )
    elif cells.dtype in (pl.Date, pl.Datetime) and spec.blank_dates is None:
        raw.placeholders.setdefault(name, []).extend(placeholders(cells.dt.date(), short_years))
    if (copies := piece.cells.get_column(side(name, "merged"), default=pl.Series())).count():
        message = (
            "This number is merged over several cells. Excel shows it once, and here each would count. "
            "Unmerge it, and give each cell its own share."
        )
        raw.merged.setdefault(name, piece.problem(message, row=copies.drop_nulls()[0], column=name))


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


def number_readings(texts: pl.Series) -> pl.DataFrame:
    """A raw number may be money or a share."""
    distinct = texts.drop_nulls().unique()
    share = distinct.str.ends_with("%")
    return pl.concat([readings(distinct.filter(~share), _MONEY), readings(distinct.filter(share), _SHARE)])


def _evident_mark(piece: RawTable) -> Mark | None:
    """A point, where the numbers that could be read both ways are true numbers, or stand between commas."""
    if piece.separator not in (None, ","):
        return None
    for name in piece.names:
        if piece.cells[name].dtype == pl.String:
            cells = written_numbers(piece.cells, name)
            if piece.separator and not cells.str.contains(",", literal=True).any():
                continue
            doubtful = cells.filter(cells.str.contains(_READS_BOTH_WAYS))
            if doubtful.str.contains(",", literal=True).any() if piece.separator else len(doubtful):
                return None
    return "point"


def _looked_up(texts: pl.Series, table: pl.DataFrame, name: str) -> pl.Series:
    if table[name].null_count() == table.height:
        return pl.repeat(None, len(texts), dtype=table[name].dtype, eager=True)
    return texts.replace_strict(table["text"], table[name], default=None, return_dtype=table[name].dtype)


def _numbers(piece: RawTable, name: str, seen: pl.DataFrame) -> Converted:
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
    if (held := piece.cells.get_column(side(name, "number"), default=None)) is not None:
        return held.fill_null(values), reasons.set(held.is_not_null(), None)
    return values, reasons


def _dates(cells: pl.Series, pattern: str | None) -> Converted:
    if cells.dtype in (pl.Date, pl.Datetime):
        return cells.dt.date(), pl.Series(dtype=pl.String)
    table = read_dates(texts := as_written(cells), pattern).table
    return _looked_up(texts, table, "value"), _looked_up(texts, table, "reason")


def _booleans(cells: pl.Series) -> Converted:
    words = pl.lit(as_written(cells))
    value = truth(words.replace("-1", "1"))
    reason = pl.lit("is neither true nor false. Leave the column as text, and compare it in the mapping.")
    both = pl.select(value=value, reason=pl.when(value.is_null(), words.is_not_null()).then(reason))
    return both["value"], both["reason"]


def _texts(cells: pl.Series) -> Converted:
    return as_written(cells), pl.Series(dtype=pl.String)


def _faults(raw: RawData, piece: RawTable, name: str, reasons: pl.Series) -> list[Problem]:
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


def _mixed_currencies(piece: RawTable, seen: dict[str, pl.DataFrame]) -> Iterator[Problem]:
    signs = {name: frame["currency"].drop_nulls().unique().sort().to_list() for name, frame in seen.items()}
    everything = sorted({sign for own in signs.values() for sign in own})
    if not all(may_be_one(everything[0], sign) for sign in everything):
        message = (
            f"The numbers mix {listed(everything)}, and a sign converts nothing. Take the column out of `types`, and "
            "map a `currency` for each row."
        )
        yield piece.problem(message, column=next(name for name, own in signs.items() if own))
