"""Rule 27, worked out again: every amount in the scenario's currency."""

import polars as pl

from prodnet.model.frames import Tables
from prodnet.model.schema.inputs import INPUTS, PRICED

_AS_THE_PLANT = ("segments", "workers", "routings", "plant_products", "allocations", "stock")


def in_the_scenarios_money(inputs: Tables) -> Tables:
    rates = {(own, period): rate for own, period, rate in inputs["currencies"]["currency", "period", "rate"].rows()}
    at_home, found = dict(inputs["plants"]["plant", "currency"].rows()), dict(inputs)
    for name in PRICED:
        frame = inputs[name]
        if rates:
            homes = [at_home[plant] for plant in frame["plant"]] if name in _AS_THE_PLANT else [None] * frame.height
            cells = zip(frame["currency"], homes, frame["period"], strict=True)
            factor = pl.Series([rates.get((own or home, period), 1.0) for own, home, period in cells], dtype=pl.Float64)
            frame = frame.with_columns(frame[column] * factor for column in INPUTS[name].money)
        found[name] = frame.drop("currency")
    return found
