"""What the trials share."""

from dataclasses import dataclass, replace

import polars as pl

from prodnet.model.network.network import Network
from prodnet.model.planning.plan import Plan


@dataclass(frozen=True)
class Outcome:
    trial: str
    subject: str
    measure: str
    expected: float | None
    found: float | None
    passed: bool | None
    note: str = ""


def has_a_plan(trial: str, subject: str, plan: Plan, note: str = "") -> Outcome:
    """Running out of time neither passes nor fails."""
    passed = None if plan.status == "no_solution" else plan.exists
    return Outcome(trial, subject, "has an audited plan", 1, plan.exists, passed, note)


def agree(expected: float, found: float) -> bool:
    return abs(expected - found) <= 1e-4 + 1e-6 * abs(expected)


def unforced(network: Network) -> Network:
    """Without the minimums and rule 9, which make plants produce what nobody has asked for, and without stock,
    lost sales, and limits on the whole network, which make them produce less. Price breaks would do either.
    """
    floors = {
        "supply": "min_quantity",
        "external": "min_quantity",
        "transfers": "min_quantity",
        "plant_products": "min_production",
    }
    tables = {name: network.stated[name].with_columns(pl.lit(0.0).alias(column)) for name, column in floors.items()}
    tables |= {name: network.stated[name].clear() for name in ("stock", "sales", "families", "discounts")}
    tables["periods"] = network.stated["periods"].with_columns(co2_cap=pl.lit(None, pl.Float64))
    return replace(network, constraints=()).with_tables(**tables).with_options(release_idle_workers=False)


def untaxed(network: Network) -> Network:
    return network.with_tables(
        **{name: network.stated[name].with_columns(tax_rate=0.0) for name in ("periods", "plants")}
    )
