"""What a version is a hash of: the cells that differ from their defaults.

So a stated default counts like a blank, and a column or a table that a network does not use is no part of its version.
"""

from collections.abc import Iterator

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.network.currencies import with_currency
from prodnet.model.network.expand import FAMILY, with_following_defaults
from prodnet.model.schema.inputs import INPUTS
from prodnet.model.schema.types import Column

DIGITS = 12
"""So many digits of each number count, so that a sum equals its typed result."""


def departures(tables: Tables) -> Iterator[bytes]:
    """Each table that has rows, with the columns in which some cell is not what a blank would stand for."""
    for name in sorted(INPUTS):
        if tables[name].height:
            found = (_departing(tables, name, column) for column in INPUTS[name].columns)
            yield from as_text(name, pl.DataFrame([cells for cells in found if cells is not None]))


def as_text(name: str, frame: pl.DataFrame, digits: int = DIGITS) -> Iterator[bytes]:
    """Nothing for no rows. Neither the order of the columns counts, nor one that is all blank."""
    if frame.height:
        yield f"\n{name}\n".encode()
        filled = frame.select(sorted(cells.name for cells in frame if cells.count()))
        for part in filled.iter_slices(500_000):
            yield part.write_csv(float_scientific=True, float_precision=digits - 1).encode()


def _departing(tables: Tables, name: str, column: Column) -> pl.Series | None:
    cells = tables[name][column.name]
    if not (column.in_version and cells.count()):
        return None
    if column.follows:
        blanked = tables | {name: tables[name].with_columns(cells.clear(len(cells)))}
        cells, default = (_meaning(each, name, column.name) for each in (tables, blanked))
    elif column.default is not None:
        default = pl.repeat(column.default, len(cells), dtype=cells.dtype, eager=True)
    else:
        return cells
    return None if _alike(cells, default) else cells


def _meaning(tables: Tables, name: str, column: str) -> pl.Series:
    """The cells of a column that follows another, with no blank left."""
    if column == "family":
        return tables[name].select(family=FAMILY).to_series()
    if column == "currency":
        # One with no rate is the scenario's own, whatever it is called.
        own = pl.col("currency")
        rated = pl.when(own.is_in(tables["currencies"]["currency"].implode())).then(own).otherwise(pl.lit(""))
        return with_currency(tables, name).select(rated).to_series()
    return with_following_defaults(tables)[name][column]


def _alike(cells: pl.Series, default: pl.Series) -> bool:
    apart = cells.ne_missing(default)
    if cells.dtype.is_float():
        return cells.filter(apart).round_sig_figs(DIGITS).equals(default.filter(apart).round_sig_figs(DIGITS))
    return not apart.any()
