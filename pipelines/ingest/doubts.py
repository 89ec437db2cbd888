"""Warnings about cells that could be read, but perhaps not as they were meant."""

from collections.abc import Iterator

import polars as pl

from model.problems import SHOWN, Problem, listed, quoted, with_count
from model.schema.inputs import INPUTS, PLANTS_CURRENCY
from pipelines.ingest.noise import NULL_WORDS
from pipelines.ingest.numbers import SIGNS, Mark
from pipelines.ingest.raw import RawTable


def _warning(raw: RawTable, cells: pl.DataFrame, column: str, text: str | None, message: str) -> Problem:
    row = cells.filter(pl.col(column).eq_missing(text)).row(0, named=True)
    return raw.warning(message, row, column=column, value=text)


def doubtful_marks(
    raw: RawTable,
    cells: pl.DataFrame,
    numbers: dict[str, pl.DataFrame],
    proven: Mark | None,
    used: Mark | None,
    stated: Mark | None,
) -> Iterator[Problem]:
    """A number that reads both ways, where the mark used is not the stated one, or 400.000 where nothing proves it."""
    if used is None:
        return
    for column, frame in numbers.items():
        open_ended = frame.filter(pl.col("point") != pl.col("comma")).sort("text")
        if proven is None and used == "point" and stated != "point":
            open_ended = open_ended.filter(pl.col("bare").str.ends_with("00"))
        elif stated in (None, used):
            continue
        for row in open_ended.head(1).iter_rows(named=True):
            other = row["comma" if used == "point" else "point"]
            message = (
                f"{quoted(row['text'])} was read as {row[used]:.12g}, and could mean {other:.12g}. "
                "Write whichever you mean as it stands here."
            )
            yield _warning(raw, cells, column, row["text"], message)


def lone_ticks(raw: RawTable, cells: pl.DataFrame) -> Iterator[Problem]:
    """Beside an x, a blank looks like no, but takes the column's default."""
    undated = cells.filter(pl.col("period").is_null()) if "period" in cells.columns else cells
    for column in raw.table.columns:
        if (
            column.type == "boolean"
            and column.default is not False
            and column.name in cells.columns
            and set(undated[column.name].str.to_lowercase().unique()) == {"x", None}
        ):
            message = f"A blank here does not mean no: it means {column.follows or 'true'}. Write no where you mean it."
            yield _warning(raw, undated, column.name, None, message)


def unlabelled_subtotals(raw: RawTable, typed: pl.DataFrame) -> Iterator[Problem]:
    """A query's ROLLUP leaves a subtotal's period blank, and that stands for every period with no row of its own."""
    if raw.name == "demand" and 0 < typed["period"].null_count() < typed.height:
        keys, quantity = raw.table.undated_keys, pl.col("quantity")
        sums = typed.drop_nulls("period").group_by(keys).agg(total=quantity.sum(), periods=pl.col("period").n_unique())
        undated = typed.filter(pl.col("period").is_null()).join(sums, on=keys, maintain_order="left")
        alike = undated.filter(pl.col("periods") > 1, quantity > 0, quantity.is_close(pl.col("total")))
        message = (
            "This row has no period, so it is demand in every period that has no row of its own. It is also the sum of "
            "those that have one. If it is a subtotal, delete it."
        )
        yield from with_count([raw.warning(message, row) for row in alike.head(SHOWN).to_dicts()], alike.height)


def repeated_stock(raw: RawTable, typed: pl.DataFrame) -> Iterator[Problem]:
    """An ERP lists stock by bin or batch, and identical rows count once."""
    if raw.name == "stock":
        again = typed.filter(pl.col("initial_quantity") > 0, ~pl.struct(raw.table.names).is_first_distinct())
        message = "This row repeats another, and its initial_quantity counts once. If it is further stock, add them up."
        shown = [raw.warning(message, row, column="initial_quantity") for row in again.head(SHOWN).to_dicts()]
        yield from with_count(shown, again.height)


def lost_dates(raw: RawTable, typed: pl.DataFrame) -> Iterator[Problem]:
    """An order line whose date is NULL is one order, and a blank period makes it one in every period."""
    if raw.name == "demand" and "period" in raw.cells.columns and typed["period"].null_count():
        written = raw.cells["period"]
        lost = raw.cells.filter(written.is_null() if raw.mapped else written.is_in(NULL_WORDS))
        lost = lost if raw.mapped else lost.filter(pl.col("source_row").is_in(typed["source_row"].implode()))
        message = (
            "This row's period is NULL, so it is demand in every period that has no row of its own. If it is one "
            "order, give it a date, or leave it out."
        )
        shown = [raw.warning(message, row, column="period") for row in lost.head(SHOWN).to_dicts()]
        yield from with_count(shown, lost.height)


def _unnamed(texts: dict[str, pl.DataFrame], name: str, sign: str) -> pl.Expr:
    """Whether a cell shows a currency that neither its table's column `currency` names, nor that of its plants."""
    inherits = "currency" in INPUTS[name] and INPUTS[name]["currency"] == PLANTS_CURRENCY
    tables = [texts.get(own, pl.DataFrame()) for own in (name, *["plants"] * inherits)]
    named = [
        SIGNS.get(own, own)
        for cells in tables
        if "currency" in cells
        for own in cells["currency"].drop_nulls().unique()
    ]
    return ~pl.col(sign).is_in(named)


def mixed_currencies(
    raws: dict[str, RawTable],
    texts: dict[str, pl.DataFrame],
    seen: dict[str, dict[tuple[str, str], pl.DataFrame]],
    stated: str,
) -> list[Problem]:
    first: dict[str, tuple[str, str, str]] = {}
    """For each currency: the table, the column and the text that first show it."""
    for of_file in seen.values():
        for (name, column), frame in of_file.items():
            samples = (
                frame.filter(_unnamed(texts, name, "currency"))
                .sort("text")
                .unique("currency", keep="first", maintain_order=True)
            )
            for currency, text in samples.select("currency", "text").iter_rows():
                first.setdefault(currency, (name, column, text))
    formatted = {}
    for name, cells in texts.items():
        for column in (column for column in cells.columns if f"{column}:currency" in cells.columns):
            shown = (
                cells.drop_nulls(column)
                .filter(_unnamed(texts, name, f"{column}:currency"))
                .unique(f"{column}:currency", keep="first", maintain_order=True)
            )
            for currency, text in shown.select(f"{column}:currency", column).iter_rows():
                if currency not in first:
                    first[currency] = (name, column, text)
                    formatted[currency] = shown.filter(pl.col(f"{column}:currency") == currency)
    own = SIGNS.get(stated, stated)
    everything = list(dict.fromkeys(filter(None, [own, *first])))
    advice = f"The data mixes {listed(everything)}, and a sign converts nothing. Name each in the column `currency`."
    return [
        _warning(
            raws[name], formatted.get(currency, texts[name]), column, text, f"{quoted(text)} is in {currency}. {advice}"
        )
        for currency, (name, column, text) in first.items()
        if len(everything) > 1 and currency != own
    ]
