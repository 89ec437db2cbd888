"""Cells that can be read in two ways, which give different plans."""

from collections.abc import Iterator

import polars as pl

from prodnet.model.problems import Problem, quoted
from prodnet.pipelines.read.noise import NULL_WORDS
from prodnet.pipelines.read.numbers import Mark
from prodnet.pipelines.read.raw_table import RawTable, side


def _problem(raw: RawTable, cells: pl.DataFrame, column: str, text: str | None, message: str) -> Problem:
    row = cells.filter(pl.col(column).eq_missing(text)).row(0, named=True)
    return raw.problem_at(row, message, column=column, value=text)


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
                f"{quoted(row['text'])} could be {row[used]:.12g} or {other:.12g}. Write whichever you mean as it "
                "stands here" + f", or put `decimal_mark: {used}` in the scenario" * (stated is None) + "."
            )
            yield _problem(raw, cells, column, row["text"], message)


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
            yield _problem(raw, undated, column.name, None, message)


def unlabelled_subtotals(raw: RawTable, typed: pl.DataFrame) -> Iterator[Problem]:
    """A query's ROLLUP leaves a subtotal's period blank, and that stands for every period with no row of its own."""
    if raw.name == "demand" and 0 < typed["period"].null_count() < typed.height:
        keys, quantity = raw.table.undated_keys, pl.col("quantity")
        sums = typed.drop_nulls("period").group_by(keys).agg(total=quantity.sum(), periods=pl.col("period").n_unique())
        undated = typed.filter(pl.col("period").is_null()).join(sums, on=keys, maintain_order="left")
        alike = undated.filter(pl.col("periods") > 1, quantity > 0, quantity.is_close(pl.col("total")))
        message = (
            "This row has no period, so it is demand in every period that has no row of its own. It is also the sum of "
            "those that have one. If it is a subtotal, delete it. If not, write a row for each period."
        )
        yield from raw.problems_at(alike, message)


def lost_dates(raw: RawTable, typed: pl.DataFrame) -> Iterator[Problem]:
    """An order line whose date is NULL is one order, and a blank period makes it one in every period."""
    if raw.name == "demand" and "period" in raw.cells.columns and typed["period"].null_count():
        written = raw.cells["period"]
        lost = raw.cells.filter(written.is_null() if raw.mapped else written.cast(pl.String).is_in(NULL_WORDS))
        lost = lost if raw.mapped else lost.filter(pl.col("source_row").is_in(typed["source_row"].implode()))
        message = (
            "This row's period is NULL, so it is demand in every period that has no row of its own. If it is one "
            "order, give it a date, or leave it out. For demand in every period, leave the period out."
        )
        yield from raw.problems_at(lost, message, column="period")


def merged_quantities(raw: RawTable, cells: pl.DataFrame, typed: pl.DataFrame) -> Iterator[Problem]:
    """Excel shows and sums a merged number once. Rows with the same keys would each add it."""
    if raw.table.adds_up and (original := side("quantity", "merged")) in cells.columns:
        rows = typed.with_columns(original=cells[original].fill_null(cells["source_row"]))
        message = (
            "This quantity is merged with that of a row with the same keys. Unmerge it, and give each row its own."
        )
        again = rows.filter(~pl.struct(*raw.table.keys, "original").is_first_distinct())
        yield from raw.problems_at(again, message, column="quantity")
