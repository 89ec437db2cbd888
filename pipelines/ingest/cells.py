"""From text cells to typed rows."""

from collections import defaultdict

import polars as pl

from model.frames import conform
from model.network.expand import NO_LIMIT, row_schema
from model.problems import SHOWN, Problem, quoted
from model.schema.types import Column
from pipelines.ingest.doubts import doubtful_marks, lone_ticks, mixed_currencies
from pipelines.ingest.numbers import Mark, decimal_mark, readings, settle
from pipelines.ingest.periods import match_periods, standard_labels
from pipelines.ingest.raw import RawTable
from validation.rows import Rows

YES = (
    "true",
    "yes",
    "y",
    "x",
    "1",
    "1.0",
    "1,0",
    "wahr",
    "ja",
    "j",
    "vrai",
    "oui",
    "verdadero",
    "sí",
    "vero",
    "waar",
    "✓",
)
NO = ("false", "no", "n", "0", "0.0", "0,0", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee")
_DASHES = ("-", "–", "—")
_SPREADSHEET_ERROR = r"^#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|ZAHL!|NULL!|SPILL!|#+)$|^=\(a formula"
_TOTALS = r"(?i)^(totals?|grand total|sum|summe|gesamt|gesamtergebnis):?$|^(sub-?total|zwischensumme)\b"


def tidied(text: pl.Expr) -> pl.Expr:
    """`names.tidy` for a column; an empty cell becomes a blank."""
    text = text.str.normalize("NFC").str.replace_all("[\u200b-\u200f\u2060\ufeff\u00ad]", "")
    return text.str.replace_all(r"\s\s+|[^\S ]", " ").str.strip_chars().replace("", None)


def parse_tables(
    raws: dict[str, RawTable], stated_mark: Mark | None, periods: list[str] | None = None, currency: str = ""
) -> tuple[dict[str, Rows], list[Problem]]:
    """Typed rows for each readable table, and warnings. `periods` is needed only if no table of them is among these."""
    warnings: list[Problem] = []
    texts = {name: _data_rows(raw, warnings) for name, raw in raws.items() if raw.readable}
    if "periods" in texts and "period" in texts["periods"].columns:
        labels = standard_labels(texts["periods"]["period"].drop_nulls().to_list())
        texts["periods"] = texts["periods"].with_columns(pl.col("period").replace(labels))
        periods = [*(periods or []), *dict.fromkeys(labels.values())]
    seen: dict[str, dict[tuple[str, str], pl.DataFrame]] = defaultdict(dict)
    for name, cells in texts.items():
        for column in raws[name].table.columns:
            if column.numeric and column.name in cells.columns:
                written = cells.filter(~_exact(cells, column))[column.name]
                seen[raws[name].file][name, column.name] = readings(written, column)
    tables = {}
    for name, cells in texts.items():
        of_file = seen[raws[name].file]
        numbers = {key[1]: frame for key, frame in of_file.items() if key[0] == name}
        mark = decimal_mark(of_file.values(), raws[name].separator == ",") or stated_mark
        tables[name] = _typed(raws[name], cells, numbers, mark, periods or [])
        warnings += [
            *doubtful_marks(raws[name], cells, numbers, decimal_mark(of_file.values(), False), mark, stated_mark),
            *lone_ticks(raws[name], cells),
        ]
    return tables, warnings + mixed_currencies(raws, texts, seen, currency)


def _data_rows(raw: RawTable, warnings: list[Problem]) -> pl.DataFrame:
    """The tidied rows, without empty ones, rules of dashes, repeated headers and totals."""
    names = [name for name in raw.table.names if name in raw.cells.columns]
    if not names:
        return raw.cells
    cells = raw.cells.with_columns(tidied(pl.col(names)))
    if raw.mapped:
        return cells
    ruled = pl.all_horizontal(pl.col(names).str.contains(r"^[-=_*+`~ ]{3,}$").fill_null(True))
    header = pl.all_horizontal(pl.col(name).str.to_lowercase().str.replace_all(" ", "_") == name for name in names)
    cells = cells.filter(~ruled, ~(header.fill_null(False) & pl.lit(len(names) > 1)))
    words = [name for name in names if raw.table[name].type == "text"]
    if len(words) < len(names) and words and cells.height > 1:
        label = pl.coalesce(words)
        is_total = (pl.sum_horizontal(pl.col(words).is_not_null()) == 1) & label.str.contains(_TOTALS)
        for text, row in cells.filter(is_total).select(label, "source_row").head(SHOWN).iter_rows():
            warnings.append(
                raw.problem(f"The row {quoted(text)} is taken for a total and is ignored.", severity="warning", row=row)
            )
        return cells.filter(~is_total.fill_null(False))
    return cells


def _exact(cells: pl.DataFrame, column: Column) -> pl.Expr:
    name = f"{column.name}:exact"
    return pl.col(name) if name in cells.columns else pl.repeat(False, pl.len())


def _typed(
    raw: RawTable, cells: pl.DataFrame, numbers: dict[str, pl.DataFrame], mark: Mark | None, periods: list[str]
) -> Rows:
    present = [column for column in raw.table.columns if column.name in cells.columns]
    values, faults = {}, {}
    for column in present:
        text = pl.col(column.name)
        if column.numeric:
            settled = settle(numbers[column.name], mark)
            value, reason = _number(column, settled, _exact(cells, column))
        elif column.type == "boolean":
            value = (
                pl.when(text.str.to_lowercase().is_in(YES))
                .then(True)
                .when(text.str.to_lowercase().is_in(NO))
                .then(False)
            )
            reason = pl.when(value.is_null(), text.is_not_null()).then(
                pl.lit("is neither true nor false. Write true or false.")
            )
        else:
            value, reason = _text(column, cells[column.name], periods)
        values[column.name], faults[column.name] = (
            value,
            pl.concat_str(pl.lit("'"), text.str.slice(0, 80), pl.lit("' "), reason),
        )
    file = pl.col("source_file").fill_null(raw.file) if "source_file" in cells.columns else pl.lit(raw.file)
    frame = cells.select("source_row", **values, source_file=file)
    unreadable = cells.select(**faults)
    as_written = cells.select(column.name for column in present)
    return Rows(raw.name, conform(frame, row_schema(raw.table)), unreadable, as_written, raw.file, raw.sheet)


def _number(column: Column, settled: pl.DataFrame, exact: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    text = pl.col(column.name)
    looked_up, why_not = (
        text.replace_strict(settled["text"], settled[name], default=None, return_dtype=settled[name].dtype)
        for name in ("value", "reason")
    )
    held = text.cast(pl.Float64, strict=False)
    # A dash is how data.md writes "no limit", and how accounting formats write zero.
    dash = NO_LIMIT if column.may_be_unset else 0.0 if column.default == 0 else None
    dashed = text.str.replace_all(r"[\p{Sc} ]", "").is_in(_DASHES) & pl.lit(dash is not None)
    value = pl.when(exact).then(pl.when(held.is_finite()).then(held + 0.0)).when(dashed).then(dash).otherwise(looked_up)
    reason = pl.when(value.is_null(), text.is_not_null()).then(
        why_not.fill_null("is not a number. Write one, or leave the cell empty.")
    )
    return value, reason


def _text(column: Column, cells: pl.Series, periods: list[str]) -> tuple[pl.Expr, pl.Expr]:
    value = text = pl.col(column.name)
    if column.choices:
        value = text.str.to_lowercase()
    if column.may_be_unset:
        value = pl.when(~text.is_in(_DASHES)).then(value)
    if column.refers == ("periods",):
        value = value.replace(match_periods(cells.drop_nulls().unique(), periods))
    reason = (
        pl.when(text.str.contains(_SPREADSHEET_ERROR))
        .then(pl.lit("is a spreadsheet error. Mend the formula behind it."))
        .when(text.str.contains(r"[\x00-\x1f\x7f]"))
        .then(pl.lit("holds a control character. Retype the cell."))
    )
    return pl.when(reason.is_null()).then(value), reason
