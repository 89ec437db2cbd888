"""Rule 31: the tax on each unit of money."""

import polars as pl

from prodnet.model.frames import attach, lookup
from prodnet.model.network.network import Network
from prodnet.model.schema.money import CATEGORIES

c = pl.col


def is_taxed(network: Network) -> bool:
    plants = network["plants"]
    return bool((network["periods"]["tax_rate"] > 0).any() or (plants["tax_rate"] * plants["markup"] > 0).any())


def home_rate(network: Network) -> pl.Expr:
    """That of a row's period."""
    return c("period").replace_strict(lookup(network["periods"], "period", "tax_rate"), return_dtype=pl.Float64)


def with_tax(network: Network, money: pl.DataFrame) -> pl.DataFrame:
    """Rows with a period, a plant and a category, with the tax that paying 1 brings `at_home` and `abroad`."""
    plants = network["plants"].select("plant", "period", abroad=(c("tax_rate") - home_rate(network)) * c("markup"))
    running = c("category").is_in([name for name, category in CATEGORIES.items() if category.marked_up])
    return attach(money, plants, ["plant", "period"]).with_columns(
        at_home=-home_rate(network), abroad=pl.when(running).then("abroad").otherwise(0.0)
    )
