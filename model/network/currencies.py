"""Rule 27: money in the scenario's currency, at the rate of its period."""

import polars as pl

from model.frames import Tables, attach
from model.schema.inputs import INPUTS, PLANTS_CURRENCY, PRICED


def converted(tables: Tables) -> Tables:
    """The tables without their `currency`. One that has no rate is the scenario's own."""
    found, rates = dict(tables), tables["currencies"].select("currency", "period", "rate")
    of_plants = tables["plants"].select("plant", "period", of_plant="currency")
    for name in PRICED:
        table, frame = INPUTS[name], tables[name]
        if rates.height:
            if table["currency"] == PLANTS_CURRENCY:
                frame = attach(frame, of_plants, ["plant", "period"]).with_columns(pl.coalesce("currency", "of_plant"))
            frame = attach(frame, rates, ["currency", "period"])
            frame = frame.with_columns(pl.col(table.money) * pl.col("rate").fill_null(1))
        found[name] = frame.select(column for column in tables[name].columns if column != "currency")
    return found
