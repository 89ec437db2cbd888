"""From rows as files hold them to one row per key and period."""

import polars as pl

from prodnet.model.frames import DTYPES, Tables, attach, conform, dtypes, summed, without
from prodnet.model.problems import InputError, Problem
from prodnet.model.schema.inputs import INPUTS, LINEAGE, MADE, OFFERS
from prodnet.model.schema.types import Table

MAX_EXPANDED_ROWS = 50_000_000
NO_LIMIT = float("inf")
"""Stands for a dash in a limit's cell, which unlike a blank overrides a less specific row."""

FAMILY = pl.coalesce("family", "product")

_LEVELS = ("both", "product", "period", "neither")
"""Which of product and period a row names, most specific first."""


def row_schema(table: Table) -> dict[str, pl.DataType]:
    """Until a network is checked, whole numbers are held as floats: a cell may say 2.5."""
    schema = dtypes([*table.columns, *LINEAGE])
    return schema | {column.name: DTYPES["number"] for column in table.columns if column.numeric}


def expand(rows: Tables) -> Tables:
    return {name: with_defaults(table, filled_cells(table, rows[name], rows)) for name, table in INPUTS.items()}


def with_defaults(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    if not frame.height:
        return frame
    frame = frame.with_columns(pl.col(c.name).fill_null(c.default) for c in table.values if c.default is not None)
    return frame.with_columns(pl.col(c.name).replace(NO_LIMIT, None) for c in table.values if c.numeric)


def with_following_defaults(stated: Tables) -> Tables:
    """A family, a currency and a lane's customs_value stay blank: see `FAMILY`, `with_currency` and `with_duty`."""
    at_home = stated["periods"].select("period", home="tax_rate").unique("period", keep="first")
    plants = attach(stated["plants"], at_home, ["period"]).with_columns(
        pl.col("initially_open").fill_null(pl.col("open_in").is_null()), pl.coalesce("tax_rate", "home")
    )
    of_plant = plants.select("plant", "period", plant_open="initially_open")
    segments = (
        attach(stated["segments"], of_plant, ["plant", "period"])
        .with_columns(pl.col("initially_open").fill_null(pl.col("plant_open")))
        .with_columns(pl.col("initial_shifts").fill_null(pl.col("max_shifts") * pl.col("initially_open")))
    )
    return stated | {
        "periods": stated["periods"].with_columns(pl.col("cycle").fill_null(pl.col("period"))),
        "plants": plants.drop("home"),
        "segments": segments,
        "workers": stated["workers"].with_columns(pl.col("overtime_cost").fill_null(pl.col("hourly_cost"))),
        "routings": stated["routings"].with_columns(pl.col("worker_hours").fill_null(pl.col("hours_per_unit"))),
    }


def filled_cells(table: Table, rows: pl.DataFrame, context: Tables) -> pl.DataFrame:
    """The cells that `rows` fill for each key that they cover, given the periods and products of `context`."""
    if not rows.height:
        frame = rows
    elif table.adds_up:
        frame = _added_up(table, rows, context)
    elif table.dated:
        frame = _most_specific(table, layered(table, rows, context))
    else:
        frame = rows.unique(table.keys, keep="first", maintain_order=True)
    return conform(frame, row_schema(table))


def stands_for_all(table: Table) -> pl.Expr:
    return pl.col(table.wildcard).is_null() if table.wildcard else pl.lit(False)


def holds_resources(table: Table) -> pl.Expr:
    """Whether a row states a capacity, people or stock. Two such rows may be two machines or bins, however alike."""
    units = ("area", "hours per period", "people", "units", "units per period")
    amounts = [pl.col(column.name) for column in table.values if column.unit in units]
    return pl.any_horizontal(False, *(cell.is_between(0, NO_LIMIT, "none").fill_null(False) for cell in amounts))


def general_keys(table: Table) -> list[str]:
    """Those of a row that stands for every product or family."""
    return [key for key in table.undated_keys if key != table.wildcard]


def layered(table: Table, rows: pl.DataFrame, context: Tables) -> pl.DataFrame:
    """Each key and period beside the rows that cover it, whose columns end in `:both`, `:product` and so on."""
    keys, blank = table.undated_keys, stands_for_all(table)
    dated = pl.col("period").is_not_null()
    covered = rows.filter(~blank).select(keys)
    if table.wildcard:
        covered = pl.concat([covered, _every_product(table, rows.filter(blank), context).select(keys)])
    grid = _crossed(table, covered.unique(maintain_order=True), _periods(context))
    general = general_keys(table)
    layers = {
        "both": (~blank & dated, [*keys, "period"]),
        "product": (~blank & ~dated, keys),
        "period": (blank & dated, [*general, "period"]),
        "neither": (blank & ~dated, general),
    }
    cells = [name for name in rows.columns if name not in table.keys]
    for level, (chosen, on) in layers.items():
        layer = rows.filter(chosen).unique(on, keep="first")
        if layer.height or level == "product":
            grid = attach(grid, layer.select(*on, pl.col(cells).name.suffix(f":{level}")), on)
    return grid


def _most_specific(table: Table, grid: pl.DataFrame) -> pl.DataFrame:
    levels = [level for level in _LEVELS if f"source_row:{level}" in grid.columns]
    cells = [column.name for column in table.values] + ["source_file", "source_row", "changed_by"]
    files = [pl.col(f"source_file:{level}") for level in levels]
    behind = [
        _cited(file, pl.col(f"source_row:{level}"), pl.coalesce(files))
        for file, level in zip(files, levels, strict=True)
    ]
    several = pl.sum_horizontal(row.is_not_null() for row in behind) > 1
    return grid.select(
        *table.keys,
        *[pl.coalesce(f"{name}:{level}" for level in levels).alias(name) for name in cells],
        source_rows=pl.when(several).then(pl.concat_str(behind, separator=", ", ignore_nulls=True)),
    ).filter(pl.col("source_row").is_not_null())


def _cited(file: pl.Expr, row: pl.Expr, own_file: pl.Expr) -> pl.Expr:
    """A row's number, after its file if that is another one."""
    return pl.when(file != own_file).then(pl.concat_str(file, row, separator=":")).otherwise(row.cast(pl.String))


def offered(tables: Tables) -> pl.DataFrame:
    """Each `source` with each `product` that it offers."""
    offers = [tables[name].select(pl.col(source).alias("source"), "product") for name, source in OFFERS.items()]
    return pl.concat(offers).unique(maintain_order=True)


def _every_product(table: Table, blank: pl.DataFrame, context: Tables) -> pl.DataFrame:
    lanes = blank.select(general_keys(table)).unique(maintain_order=True)
    if table.name == "inbound":
        return lanes.join(offered(context), on="source", maintain_order="left_right")
    made = context["products"].filter(pl.col("kind").is_in(MADE))
    named = made.select(family=FAMILY) if table.wildcard == "family" else made.select("product")
    return _crossed(table, lanes, named.unique(maintain_order=True))


def summed_repeats(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each key, which names the first of its rows."""
    net = summed(pl.col("quantity"))
    repeated = rows.select(pl.len().over(table.keys) > 1).to_series()
    file, row = pl.col("source_file").head(1000), pl.col("source_row").head(1000)
    cited = _cited(file, row, file.first()) if rows["source_file"].n_unique() > 1 else row.cast(pl.String)
    sums = (
        rows.filter(repeated)
        .group_by(table.keys, maintain_order=True)
        .agg(
            pl.when(net.abs() > 1e-12 * pl.col("quantity").max()).then(net.round_sig_figs(14)).otherwise(0.0),
            pl.col("source_file", "source_row").first(),
            pl.col("changed_by").last(),
            source_rows=cited.str.join(", "),
        )
    )
    return pl.concat([rows.filter(~repeated), sums], how="diagonal")


def _added_up(table: Table, rows: pl.DataFrame, context: Tables) -> pl.DataFrame:
    distinct = summed_repeats(table, rows)
    if not table.dated:
        return distinct
    dated = distinct.filter(pl.col("period").is_not_null())
    undated = distinct.filter(pl.col("period").is_null()).drop("period")
    spread = _crossed(table, undated, _periods(context))
    return pl.concat([dated, without(spread, dated, table.keys)], how="diagonal")


def _periods(context: Tables) -> pl.DataFrame:
    return context["periods"].select("period").unique(maintain_order=True)


def _crossed(table: Table, left: pl.DataFrame, right: pl.DataFrame) -> pl.DataFrame:
    if (size := left.height * right.height) > MAX_EXPANDED_ROWS:
        message = (
            f"Its blank products and periods stand for {size:,} rows, and the limit is {MAX_EXPANDED_ROWS:,}. "
            "Use fewer periods, or name the products that each row is for."
        )
        raise InputError(Problem(message, table=table.name))
    return left.join(right, how="cross", maintain_order="left_right")
